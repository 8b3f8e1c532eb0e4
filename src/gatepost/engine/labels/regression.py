"""A logistic regression on one form's labels, fitted to what the shipped filter got wrong about them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .example import KEPT, Example, Hashes

_EACH_LABEL = 120
"""Only the newest this many of each label are fitted, which bounds the time that a label takes."""
_STRENGTH = 30.0
_LEGIT_WEIGHT = 2.0
_HALF_TRUST = 15
_MARGIN = 0.5
_SPARED = 0.95
"""The share of legit labels that would get no push if each were a new message."""
_STEPS = 10

_Floats = NDArray[np.float64]


class _Features:
    """The hashes of one kind in each example, as unit vectors."""

    def __init__(self, rows: Sequence[Hashes]) -> None:
        sizes = np.array([len(row) for row in rows])
        self._rows = np.repeat(np.arange(len(rows)), sizes)
        self._scales = _scale(sizes)
        self.hashes, self._columns, self._counts = np.unique(
            np.concatenate(rows), return_inverse=True, return_counts=True
        )

    def likeness(self) -> _Floats:
        """The dot product of each pair of examples."""
        # A hash that only one example holds adds to the diagonal alone, and most are such.
        shared = self._counts > 1
        entries = shared[self._columns]
        held = np.zeros((len(self._scales), int(shared.sum())), np.float32)
        held[self._rows[entries], (shared.cumsum() - 1)[self._columns[entries]]] = 1
        common = (held @ held.T).astype(np.float64)
        np.fill_diagonal(common, np.bincount(self._rows, minlength=len(common)))
        return common * np.outer(self._scales, self._scales)

    def weights(self, shares: _Floats) -> _Floats:
        """The weight of each of `hashes`, from each example's share in the fit."""
        per_entry = (_STRENGTH * shares * self._scales)[self._rows]
        return np.bincount(self._columns, per_entry, len(self.hashes)).astype(np.float64)


class Regression:
    """Weighs a message's terms and traits. Immutable."""

    __slots__ = ("_bias", "_hashes", "_margin", "_traits", "_weights")

    def __init__(self, spam: Sequence[Example], legit: Sequence[Example], trust: float) -> None:
        examples = [*spam, *legit]
        terms = _Features([example.terms for example in examples])
        traits = _Features([np.array(example.traits, np.uint32) for example in examples])
        is_spam = np.arange(len(examples)) < len(spam)
        # How much of a form's traffic is spam says nothing about one message, so the labels are balanced.
        weights = np.where(is_spam, 1, _LEGIT_WEIGHT * max(1, len(spam) / len(legit)))
        odds = np.clip([example.odds or 0.0 for example in examples], -5, 3)
        kernel = _STRENGTH * (terms.likeness() + traits.likeness()) + 1
        shares, left_out = _solve(kernel, is_spam, odds, weights)
        shares *= 2 * trust
        # Where the form's real messages and its spam use the same words, the real ones get a push too.
        self._margin = max(_MARGIN, 2 * trust * float(np.quantile(left_out[~is_spam], _SPARED)))
        self._bias = float(shares.sum())
        self._hashes, self._weights = terms.hashes, terms.weights(shares)
        self._traits = dict(zip(traits.hashes.tolist(), traits.weights(shares).tolist(), strict=True))

    def push(self, terms: Hashes, traits: Sequence[int]) -> float:
        """The log-odds to add for a message's distinct terms, in rising order, and its traits.

        It is never negative, since spam often copies a site's own words.
        """
        total = self._bias + sum(self._traits.get(trait, 0.0) for trait in traits) / (len(traits) + 4) ** 0.5
        if len(self._hashes):
            terms = terms[:KEPT]  # As with an example.
            places = self._hashes.searchsorted(terms)
            weights = self._weights[places[self._hashes.take(places, mode="clip") == terms]]
            total += weights.sum() / (len(terms) + 4) ** 0.5
        return max(float(total) - self._margin, 0.0)


def fit(examples: Sequence[tuple[bool, Example]]) -> Regression | None:
    """None until there is both spam and an ordinary real message to tell it from."""
    scored = [(is_spam, example) for is_spam, example in examples if example.odds is not None]
    spam = [example for is_spam, example in scored if is_spam][-_EACH_LABEL:]
    legit = [example for is_spam, example in scored if not is_spam][-_EACH_LABEL:]
    # An owner who labels only mistakes would otherwise teach that whatever looks ordinary is spam.
    ordinary = sum((example.odds or 0) < 0 for example in legit)
    return Regression(spam, legit, ordinary / (ordinary + _HALF_TRUST)) if spam and ordinary else None


def _scale(sizes: NDArray[np.int_]) -> _Floats:
    """The constant keeps one word from deciding a short text."""
    return np.asarray(1 / np.sqrt(sizes + 4.0), np.float64)


def _solve(
    kernel: _Floats, is_spam: NDArray[np.bool_], odds: _Floats, weights: _Floats
) -> tuple[_Floats, _Floats]:
    """Damped Newton steps on the dual problem, which has one unknown for each example.

    Returns each example's share in the fit, and about what a fit without that example would give it.
    """
    shares, identity = np.zeros(len(odds)), np.eye(len(odds))
    for _ in range(_STEPS):
        fitted = kernel @ shares
        chance = 1 / (1 + np.exp(-np.clip(fitted + odds, -30, 30)))
        slope = weights * chance * (1 - chance)
        system = identity + slope[:, None] * kernel
        shares = 0.4 * shares + 0.6 * np.linalg.solve(system, slope * fitted + weights * (is_spam - chance))
    inverse = np.linalg.inv(system)
    return shares, kernel @ shares - shares * (kernel * inverse.T).sum(1) / inverse.diagonal()
