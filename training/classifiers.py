"""Fits the two classifiers on text scores from models that never saw the scored row's source."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from gatepost.engine.content.model import with_text
from gatepost.engine.content.shape import PITCH_PARTS
from training.dataset import Dataset
from training.written import COMPOSED

# Added to each classifier's log-odds, so that 0.7 meets the false-positive targets in `bench/content.py`.
MARGINS = {"links": 0.25, "pitch": 0.3}

_TEXT = [
    "text",
    "text-high",
    "pitch-text",
    "pitch-text-high",
    "words",
    "long",
    "long-linked",
    "very-long",
    "buyer",
]
_MEASURES = {
    "links": [
        *_TEXT, "link", "link-count", "link-share", "link-shortened", "link-cheap", "link-trade",
        "link-loose", "trade-link", "trade-words", "markup-html", "markup-repeated", "markup-forum",
        "markup-titled", "site-capital", "site-deep", "site-profile", "site-cheap", "name-link",
        "name-trade", "name-phrase", "name-lower", "name-long", "name-joined", "name-suffixed", "wrapped",
        "disguised",
    ],
    "pitch": [*_TEXT, *PITCH_PARTS, "pitch-any", "pitch-parts", "trade-words"],
}  # fmt: skip
# A measure may only count toward spam unless it is listed here. The ceilings are for signs that real
# people show more often than the corpus does: its ham has few names, websites or business talk.
_BOUNDS = {
    "long": (None, 0), "long-linked": (None, 0), "very-long": (-1, 0),
    "buyer": (-2, 0), "offer": (0, 1.6), "opt-out": (0, 2.5),
    "link-share": (0, 2.5), "link-cheap": (0, 1.5), "link-loose": (0, 1), "link-trade": (0, 2),
    "markup-html": (0, 3.2), "site-deep": (0, 2.2), "site-cheap": (0, 1.2), "name-lower": (0, 1.5),
    "name-phrase": (0, 2.5), "name-joined": (0, 2.8), "name-suffixed": (0, 2.8), "wrapped": (0, 3),
    "disguised": (0, 2),
}  # fmt: skip
_RIDGE = 1.0


def fit_judges(data: Dataset, scores: np.ndarray, use: np.ndarray) -> dict[str, dict[str, float]]:
    evidence = [with_text(data.shapes[at], *scores[at], data.words[at]) for at in range(len(scores))]
    ham, spam, real = ~data.spam, data.spam, ~data.written
    use = use & (data.sources != COMPOSED)
    other = real & ~data.forms
    # How much each kind of row counts: real forms, and the enquiries that are hardest to tell apart.
    mixes = {
        "links": [
            (ham & data.forms, 0.35), (ham & other, 0.4), (ham & other & data.linked, 0.15),
            (ham & data.written, 0.1), (spam & data.forms, 0.15), (spam & (data.sources == "youtube"), 0.01),
        ],
        "pitch": [
            (ham & data.forms, 0.35), (ham & other, 0.3), (ham & other & data.linked, 0.04),
            (ham & data.written, 0.3),
            (spam & data.pitches, 0.06), (spam & data.written, 0.06),
        ],
    }  # fmt: skip
    classifiers = {}
    for classifier, measures in _MEASURES.items():
        weights = np.zeros(len(scores))
        for rows, share in mixes[classifier]:
            if (each := (rows & use) / np.sqrt(data.source_sizes)).any():
                weights += 20_000 * share * each / each.sum()
        kept = np.flatnonzero(weights)
        table = np.array([[evidence[at].get(name, 0.0) for name in measures] for at in kept])
        bias, *fitted = _regress(table, data.spam[kept], weights[kept], measures)
        classifiers[classifier] = {"bias": round(bias + MARGINS[classifier], 3)}
        classifiers[classifier] |= {
            name: round(value, 3) for name, value in zip(measures, fitted, strict=True) if value
        }
    return classifiers


def _regress(table: np.ndarray, spam: np.ndarray, weights: np.ndarray, measures: list[str]) -> list[float]:
    """Logistic regression in which each weight stays within its bounds."""

    def loss(guess: np.ndarray) -> tuple[float, np.ndarray]:
        odds = table @ guess[1:] + guess[0]
        errors = weights * (expit(odds) - spam)
        total = weights @ np.logaddexp(0, np.where(spam, -odds, odds)) + _RIDGE * guess[1:] @ guess[1:]
        return total, np.r_[errors.sum(), table.T @ errors + 2 * _RIDGE * guess[1:]]

    bounds = [(None, None), *(_BOUNDS.get(name, (0, None)) for name in measures)]
    return minimize(loss, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds).x.tolist()
