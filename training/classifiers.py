"""Fits the classifiers on scores from readers that never saw the scored row's source."""

from collections.abc import Collection

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from gatepost.engine.content.shape import Shape
from training.dataset import Dataset

# Added to the fitted weights. More is asked of a text with no link, which is where real messages are
# mistaken, and of one that is not English, of which the corpus has few real examples.
MARGINS = {
    "links": {"bias": -0.15, "link": 0.15, "praise-alone": -0.7, "foreign": -0.4},
    "pitch": {"bias": 0.1},
    "foreign-pitch": {"bias": -0.8},
}

_TEXT = ["text", "meaning", "words", "long", "long-linked", "very-long", "buyer", "trade-words"]
_PITCH = [*_TEXT, "pitch-text", "pitch-meaning", "short", "testimony"]
MEASURES = {
    "links": [
        *_TEXT, "meaning-linked", "praise-link", "praise-site", "trade-link", "wrapped", "disguised",
        "link", "link-words", "link-share", "link-last", "link-question", "link-reference", "link-alone",
        "link-trade", "markup-html", "markup-forum", "markup-titled",
        "site-capital", "site-deep", "site-profile", "site-cheap",
        "name-link", "name-trade", "name-phrase", "name-lower", "name-joined", "name-suffixed",
    ],
    "pitch": _PITCH,
    "foreign-pitch": _PITCH,
}  # fmt: skip
_BOUNDS = {
    # Only these may count toward a real message.
    "short": (None, 0), "long": (-0.5, 0), "long-linked": (-0.5, 0), "very-long": (-1, 0), "buyer": (-2, 0),
    "link-question": (None, 0), "link-reference": (None, 0), "link-alone": (None, -2.5),
    # Real people show these more often than the corpus does: its ham has few websites and little business.
    "link-share": (0, 2.5), "link-trade": (0, 2),
    "markup-html": (0, 3.2), "site-deep": (0, 2.2), "site-cheap": (0, 1.2), "name-lower": (0, 1.5),
    "name-phrase": (0, 2.5), "name-joined": (0, 2.8), "name-suffixed": (0, 2.8), "wrapped": (0, 3),
    "disguised": (0, 2),
    # In the corpus these come with other signs, which would take their weight. They must also work alone.
    "markup-forum": (3.5, None), "trade-words": (1.7, None), "praise-link": (2.5, None),
    "testimony": (2, None),
}  # fmt: skip
_RIDGE = 1.0

Classifiers = dict[str, dict[str, float]]


def columns_of(evidence: list[Shape]) -> dict[str, np.ndarray]:
    """Each measure's value in every row."""
    names = {"foreign"}.union(*MEASURES.values())
    return {name: np.array([each.get(name, 0.0) for each in evidence]) for name in names}


def fit_classifiers(
    data: Dataset, columns: dict[str, np.ndarray], use: np.ndarray, without: Collection[str] = ()
) -> Classifiers:
    classifiers = {}
    for classifier, weights in _row_weights(data, columns, use & ~data.composed).items():
        measures = [name for name in MEASURES[classifier] if name not in without]
        kept = np.flatnonzero(weights)
        table = np.stack([columns[name][kept] for name in measures], 1)
        fitted = _regress(table, data.spam[kept], 20_000 * weights[kept], measures)
        totals = dict(zip(["bias", *measures], fitted, strict=True))
        for name, margin in MARGINS[classifier].items():
            if name not in without:
                totals[name] = totals.get(name, 0) + margin
        classifiers[classifier] = {name: round(value, 3) for name, value in totals.items() if value}
    return classifiers


def _row_weights(data: Dataset, columns: dict[str, np.ndarray], use: np.ndarray) -> dict[str, np.ndarray]:
    """How much each kind of row counts: real forms, and the enquiries that are hardest to tell apart."""
    ham, spam, written, linked = ~data.spam, data.spam, data.written, data.linked
    foreign = columns["foreign"] > 0
    other = ham & ~written & ~data.forms & ~data.copies
    # Real pitches are seldom as short as many of the model-written ones, unless they sell pills or bets.
    letters = written & data.letters & ((data.words >= 20) | (columns["trade-words"] > 0))
    links = [
        (ham & data.forms, 0.3), (ham & data.forms & linked, 0.08), (other, 0.35), (other & linked, 0.04),
        (data.relinked, 0.04), (ham & written, 0.1), (ham & written & linked, 0.03),
        (ham & data.comments, 0.01), (spam & data.forms & ~data.copies, 0.1), (data.retyped, 0.04),
        (spam & data.comments, 0.03), (spam & np.isin(data.sources, ("youtube", "list_webposts")), 0.008),
    ]  # fmt: skip
    pitches = [
        (ham & data.forms, 0.3), (other, 0.3), (other & linked, 0.04), (ham & written, 0.25),
        (data.sources == "job_briefs", 0.04), (data.pitches, 0.07), (spam & letters, 0.05),
    ]  # fmt: skip
    foreign_pitches = [(ham & ~written, 0.6), (ham & written, 0.3), (spam & letters, 0.1)]
    return {
        "links": data.mix(use, links),
        "pitch": data.mix(use & ~foreign, pitches),
        "foreign-pitch": data.mix(use & foreign, foreign_pitches),
    }


def _regress(table: np.ndarray, spam: np.ndarray, weights: np.ndarray, measures: list[str]) -> list[float]:
    """Logistic regression in which each weight stays within its bounds."""

    def loss(guess: np.ndarray) -> tuple[float, np.ndarray]:
        odds = table @ guess[1:] + guess[0]
        errors = weights * (expit(odds) - spam)
        total = weights @ np.logaddexp(0, np.where(spam, -odds, odds)) + _RIDGE * guess[1:] @ guess[1:]
        return total, np.r_[errors.sum(), table.T @ errors + 2 * _RIDGE * guess[1:]]

    bounds = [(None, None), *(_BOUNDS.get(name, (0, None)) for name in measures)]
    return minimize(loss, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds).x.tolist()
