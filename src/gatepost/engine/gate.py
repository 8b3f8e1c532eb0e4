"""What a gate declares. Gatepost's own gates and an application's have the same form."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from inspect import iscoroutinefunction
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

from .verdict import FieldError, Finding

if TYPE_CHECKING:
    from .policy import Policy
    from .questions import GateCoroutine
    from .submission import Submission

Force: TypeAlias = Literal["adds", "weak", "asks", "convicts"]
Findings: TypeAlias = Finding | Iterable[Finding] | None
GateFunction: TypeAlias = Callable[["Submission"], Findings]
Check: TypeAlias = Callable[["Submission"], "Findings | list[FieldError] | GateCoroutine[Findings]"]

_SLUG = re.compile(r"[a-z][a-z0-9_-]{0,39}")
_SLUG_RULE = "use up to 40 small letters, digits, - and _, starting with a letter"


@dataclass(frozen=True, slots=True)
class Weight:
    """How a finding counts toward a verdict, and what it means."""

    points: int
    """Its usual points, from 0 to 100. `policy.weights` can replace them."""
    force: Force
    """`adds` its points. `weak` adds them, but never those that would make the score spam. `asks` lifts the
    score to the challenge threshold and no further. `convicts` makes the post spam at any score."""
    meaning: str
    """One sentence for the owner. It is the finding's detail, unless the check gives another."""
    _: KW_ONLY
    conclusive: bool = False
    """No person causes it, so a post that is held with it is not `doubtful`."""
    despite_allowlist: bool = False
    """It counts even for a sender on the allow list."""

    # The rest is for the gates in `GATES`, and is not public.
    refusal: str | None = None
    """The error slug with which the post is refused, unless the form's refusals are silent."""
    clears_client: bool = False
    """Like a solved CAPTCHA, it cancels the evidence about the client."""
    from_history: bool = False
    """It reflects earlier verdicts, so no reply may show it, and its points vary with their number."""

    def __post_init__(self) -> None:
        if type(self.points) is not int or not 0 <= self.points <= 100:
            raise ValueError(f"points: give a whole number from 0 to 100, not {self.points!r}")
        if self.force not in get_args(Force):
            raise ValueError(f"force: there is no {self.force!r}; choose from {', '.join(get_args(Force))}")


@dataclass(frozen=True, slots=True, eq=False)
class Gate:
    """One check on a submission, with the weight of each finding that it can return."""

    name: str
    """A verdict's `gate`, and its `reason` when one of these findings convicts."""
    check: Check | None
    """Takes a `Submission`, and returns a finding, several, or None.

    It is None for the few gates that the pipeline or the server runs at a stage of their own.
    """
    findings: Mapping[str, Weight]
    """The weight of each finding, by its id."""
    _: KW_ONLY
    cap: int = 100
    """The most that its `adds` and `weak` findings give together, so that one cause is not counted twice."""
    about_client: bool = False
    """Whether it is evidence about the client, and not about what was written.

    Only such evidence can bring a challenge that the sender sees, and a solved CAPTCHA clears it.
    """
    is_on: Callable[["Policy"], object] = field(default=lambda policy: True, repr=False)
    """Whether it runs under a policy."""

    # The rest is for the gates in `GATES`, and is not public.
    looks_up: bool = False
    """The check is a generator that yields look-ups from `questions`, and then returns its findings."""
    open_ended: bool = False
    """The check may return findings that are not declared. They count as they are."""
    marks_sender: bool = False
    """A post that it convicts counts against the sender's reputation."""
    rerun: bool = False
    """Whether the policy preview runs the check again, on the stored fields, origin and network.

    If not, the preview carries over the stored findings, provided that the gate is on.
    """
    carry: Callable[[Finding, "Policy", "Policy"], str | None] | None = None
    """Decides instead which stored findings the preview carries over.

    It takes a finding, the saved policy and the new one, and returns the id to count it under, or None.
    """
    title: str = ""
    """Its heading in the console."""
    phrase: str = ""
    """Its name within a sentence, on the presets' cards. The default is the title in small letters."""
    held_because: str = ""
    """Why a post that it convicted is in spam. The default is the meaning of its first convicting finding."""
    shown_with: str = ""
    """The name of another gate, whose row it shares in the Tester."""

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and _SLUG.fullmatch(self.name)):
            raise ValueError(f"The gate {self.name!r} needs another name: {_SLUG_RULE}")
        if fault := self._fault():
            raise ValueError(f"The gate {self.name!r}: {fault}")

    def _fault(self) -> str | None:
        if not (self.check is None or is_plain_function(self.check)) or not is_plain_function(self.is_on):
            return "check and is_on must be plain functions, not async ones"
        if type(self.cap) is not int or not 0 <= self.cap <= 100:
            return "cap must be a whole number from 0 to 100"
        if not isinstance(self.findings, Mapping):
            return "findings must be a dict with a Weight for each id"
        for id, weight in self.findings.items():
            if not (isinstance(id, str) and _SLUG.fullmatch(id)):
                return f"the finding {id!r} needs another id: {_SLUG_RULE}"
            if not isinstance(weight, Weight):
                return f"the finding {id!r} needs a Weight"
            if weight.force == "asks" and not self.about_client:
                # No challenge would be shown, so the post would be held with no way out for its sender.
                return f"the finding {id!r} asks for a challenge, which needs about_client=True"
        return None


def is_plain_function(value: object) -> bool:
    return callable(value) and not iscoroutinefunction(value)


def completed(gate: Gate, finding: Finding) -> Finding:
    """The finding with its usual points and its meaning, wherever the check gave none."""
    weight = gate.findings.get(finding.id)
    if weight is None:
        if gate.open_ended:
            return finding
        raise ValueError(f"The gate {gate.name!r} returned {finding.id!r}, which is not among its findings.")
    if finding.detail and (finding.points or not weight.points):
        return finding
    points, detail = finding.points or weight.points, finding.detail or weight.meaning
    return Finding(finding.id, points, detail, _matched=finding._matched)
