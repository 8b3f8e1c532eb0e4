"""What the gates are given: a form's compiled policy, the client, and the submission."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from . import names
from .addresses import Address
from .content import Learned
from .fields.identity import find_mailbox
from .fields.layout import Layout
from .hosts import host_of, posting_page
from .policy import Policy
from .rates import parse_rates
from .senders import SenderList
from .signals import Signals, read_signals
from .tokens import Keys
from .verdict import Finding

if TYPE_CHECKING:
    from .gate_table import GateTable


class CompiledPolicy:
    """One form's policy, with its rates and lists parsed.

    `scope` prefixes its counters and tokens, which keeps them apart from other forms'.
    `gates` is its own table of gates, if it does not use the built-in one.
    """

    def __init__(
        self,
        policy: Policy,
        keys: Keys,
        scope: str,
        learned: Learned | None = None,
        gates: "GateTable | None" = None,
        layout: Layout | None = None,
    ) -> None:
        self.policy = policy
        self.keys = keys
        self.scope = scope
        self.learned = learned
        self.gates = gates
        self.layout = layout or Layout(sites=policy.allowed_origins)
        self.rates = parse_rates(policy.rate_limit)
        self.allowlist = SenderList(policy.allowlist)
        self.blocklist = SenderList(policy.blocklist)
        self.not_data = names.NOT_DATA.union(policy.honeypot_fields)


class Client:
    """What is known before the body is read. Header names are in lower case."""

    __slots__ = ("address", "headers", "key", "now")

    def __init__(
        self, compiled: CompiledPolicy, address: Address | None, headers: Mapping[str, str], now: float
    ) -> None:
        self.address = address
        self.headers = headers
        self.now = now
        self.key = f"{compiled.scope}:{compiled.keys.hash(address.sender)}" if address else None


class Submission:
    """A post on its way through the gates. A gate of your own reads `fields`, `ip` and `headers`."""

    __slots__ = (
        "_signals",
        "client",
        "compiled",
        "concealed",
        "content_score",
        "fields",
        "files",
        "history_keys",
        "known",
        "mailbox",
        "posted",
        "trap_hit",
    )

    def __init__(
        self, compiled: CompiledPolicy, client: Client, posted: Mapping[str, Any], files: Sequence[str] = ()
    ) -> None:
        self.compiled = compiled
        self.client = client
        self.posted = posted
        self.files = files
        self.fields = {name: value for name, value in posted.items() if name not in compiled.not_data}
        if names.is_redirect(self.fields.get("redirect")):
            del self.fields["redirect"]
        self.mailbox = find_mailbox(self.fields, compiled.layout.settings)
        self._signals: Signals | Literal[False] | None = False
        self.trap_hit: Finding | None = None
        """Set by the honeypot gate."""
        self.history_keys: Collection[str] = ()
        """Set by the reputation gate: the counters to add to if this post is spam."""
        self.concealed = False
        """Set by the pipeline: whether the verdict is to be kept from the sender."""
        self.content_score: float | None = None
        """Set by the content gate."""
        self.known: dict[str, Any] = {}
        """Set by the content gate: what the form's settings and history added. See `Layout.applied`."""

    @property
    def ip(self) -> str | None:
        return self.client.address.text if self.client.address else None

    @property
    def headers(self) -> Mapping[str, str]:
        return self.client.headers

    @property
    def origin(self) -> str | None:
        """The host of the page that the post claims to come from."""
        page = posting_page(self.client.headers)
        return host_of(page) if page else None

    @property
    def signals(self) -> Signals | None:
        """What the page's script reported. It is parsed on first use."""
        if self._signals is False:
            self._signals = read_signals(self.client.headers, self.posted)
        return self._signals

    def control(self, name: str) -> str:
        """The text of a field that is not data, such as a token."""
        return names.last_text(self.posted[name]) if name in self.posted else ""

    @property
    def written(self) -> Mapping[str, Any]:
        """The fields together with `_subject`: all the text that the owner will read."""
        subject = self.control(names.SUBJECT)
        return {**self.fields, names.SUBJECT: subject} if subject else self.fields
