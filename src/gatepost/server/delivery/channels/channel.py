"""What a channel declares, and what it is given to build a request from."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

from ....backends.http.replies import HttpReply

Rows = list[tuple[str, str]]
Settings = Mapping[str, str]
"""A webhook's values for its channel's settings, by name. An optional one that was left out is absent."""


class Setting(NamedTuple):
    """One line of text that the owner gives besides the URL. In the API it is a key of the webhook."""

    name: str
    label: str
    hint: str = ""
    secret: bool = False
    """A secret is stored encrypted, is never shown again, and is cut out of the receiver's errors."""
    required: bool = True
    pattern: str = ".*"
    """A regular expression for the whole value. If it does not match, the owner is shown `hint`."""


class Message(Protocol):
    """A real message or a test, in the two shapes that channels need."""

    @property
    def title(self) -> str:
        """Such as `New message: Contact`."""

    @property
    def rows(self) -> Rows:
        """A label and a text for the subject, each field and each file. A visitor wrote both: escape them."""

    @property
    def event(self) -> dict[str, Any]:
        """All of it as data, in the shape that the `json` channel sends."""


class Outcome(Enum):
    """What a receiver's reply means."""

    SENT = auto()
    RETRY = auto()
    """Try this delivery again later."""
    RATE_LIMITED = auto()
    """Hold every call to this URL for as long as `Retry-After` asks, or for a growing time."""
    REFUSED = auto()
    """Give this delivery up. The owner is warned, and can resend it."""
    GONE = auto()
    """Give this delivery up, and disable the webhook."""


class Channel(ABC):
    """One format of webhook. Only `label` and `payload` are required. Each call is a POST of JSON."""

    label: str
    """Its name in the console."""
    hosts: Sequence[str] = ()
    """A webhook on one of these hosts gets this format by default. `*.example.com` matches subdomains."""
    settings: Sequence[Setting] = ()
    url_is_secret = True
    """Whether anyone who knows the URL can post to it. Its path and query are then encrypted and hidden."""
    checks_signature = False
    """Whether receivers verify our signature, so that the console should show the signing secret."""
    concurrency = 1
    """How many calls to one URL may run at once, up to 16. With one, messages arrive in order."""
    refused_statuses: Sequence[int] = ()
    """Statuses after which it is no use to send the same message again."""
    gone_statuses: Sequence[int] = (410,)
    """Statuses that say that the webhook no longer exists."""

    @abstractmethod
    def payload(self, message: Message, settings: Settings) -> dict[str, Any]:
        """The request's body."""

    def headers(self, settings: Settings) -> dict[str, str]:
        """Any headers besides the content type and the signature."""
        return {}

    def url(self, saved_url: str, settings: Settings) -> str:
        """The URL to call."""
        return saved_url

    def outcome(self, reply: HttpReply, now: float) -> Outcome:
        """Override this for a service whose status does not tell all."""
        if reply.ok:
            return Outcome.SENT
        if reply.status in self.gone_statuses:
            return Outcome.GONE
        if reply.status == 429 or (reply.status == 503 and reply.retry_after(now) > 0):
            return Outcome.RATE_LIMITED
        return Outcome.REFUSED if reply.status in self.refused_statuses else Outcome.RETRY
