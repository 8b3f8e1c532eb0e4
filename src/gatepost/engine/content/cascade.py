"""Joins the filter's two stages: when the second is asked, and how its log-odds are added to the first's."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gatepost.engine.content.intent import Intent
from gatepost.engine.content.shape import Shape

_UNREAD = frozenset({
    "name-link", "name-trade", "name-phrase", "name-joined", "name-suffixed", "site-deep", "site-profile",
    "site-cheap", "site-capital", "praise-site", "wrapped", "disguised",
})  # fmt: skip
"""Signs of link spam in the sender's name, website field and typing, which the second stage cannot see."""


@dataclass(frozen=True, slots=True)
class Cascade:
    """All bounds are log-odds. `training/intent/calibration.py` fits them."""

    read_from: float = 0
    read_links_until: float = 0
    """Link spam that the first stage scores over this is certain, whatever the second would say."""
    weights: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For each route, the weight of each of `terms`."""
    warn_from: float = 0
    """A delivered message gets a caution if the second stage alone scores it over this."""

    def is_open(self, odds: float, classifier: str) -> bool:
        """Whether the second stage could change what the first one concluded."""
        return odds > self.read_from and not (classifier == "links" and odds > self.read_links_until)

    def combine(self, odds: float, evidence: Shape, intent: Intent) -> float:
        route = route_of(intent)
        # The second stage met flattery mostly beside a planted link, and takes it for spam without one too.
        if route == "links" and "praise-alone" in evidence:
            return odds
        weights = self.weights[route]
        both = sum(weights[name] * value for name, value in terms(odds, evidence, intent).items())
        # It met hardly any spell casters' testimonials, and may take one for a customer's story.
        return max(odds, both) if evidence.get("testimony") else both

    def warns(self, intent: Intent) -> bool:
        return intent.odds > self.warn_from


def route_of(intent: Intent) -> str:
    """The second stage is trusted less on links, where a real message and an advert differ least."""
    return "links" if intent.kind == "link-spam" else "letters"


def terms(odds: float, evidence: Shape, intent: Intent) -> dict[str, float]:
    unread = min(2, len(_UNREAD & evidence.keys())) if route_of(intent) == "links" else 0
    return {"bias": 1, "first": odds, "second": intent.odds, "unread": unread}
