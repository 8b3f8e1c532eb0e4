"""Fits the table of word weights: one logistic regression for spam of any kind, one for pitches."""

import warnings

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from gatepost.engine.content.model import (
    MASS,
    MASS_UNIT,
    PITCH,
    RARITY,
    RARITY_UNIT,
    SPAM,
    Model,
    text_length,
)
from training.dataset import Dataset

_STRENGTH = 10
_LETTER_SOURCES = ("spamassassin", "sms")


def fit_text(data: Dataset, use: np.ndarray) -> Model:
    """A model with no classifiers yet, from the rows that `use` marks."""
    slots, spam = data.slots[use], data.spam[use]
    # A large source may not drown the small ones.
    weights = np.where(data.written, 1, np.minimum(3, (700 / data.source_sizes) ** 0.5))[use]
    seen = np.bincount(slots.indices, minlength=slots.shape[1])
    scale = (np.log(len(spam) / (seen + 1)) + 1) / 7
    table = np.zeros((slots.shape[1], 4), np.int8)
    table[:, MASS] = np.round(scale**2 / MASS_UNIT)
    table[:, RARITY] = np.round(_rarity(data, use) / RARITY_UNIT)

    # A piece that only one row holds gets no weight, so that no row can be read back from the table.
    kept = np.flatnonzero(seen >= 2)
    lengths = np.array([text_length(mass) for mass in slots @ (table[:, MASS] * MASS_UNIT)])
    features = sparse.diags(1 / lengths) @ slots[:, kept] @ sparse.diags(scale[kept])
    # These columns soak up how much of each language is spam in this corpus. They are then thrown away.
    languages = data.languages[use]
    priors = sparse.csr_matrix(languages[:, None] == np.setdiff1d(languages, ["en"]), dtype=float)
    features = sparse.hstack([features, priors], format="csr")

    letters = (~data.spam | data.written | data.pitches | np.isin(data.sources, _LETTER_SOURCES))[use]
    units, biases = [], []
    for column, rows in ((SPAM, slice(None)), (PITCH, letters)):
        regression = LogisticRegression(
            C=_STRENGTH, solver="liblinear", dual=True, tol=0.1, max_iter=30, random_state=0
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            regression.fit(features[rows], spam[rows], sample_weight=weights[rows])
        learned = regression.coef_[0, : len(kept)] * scale[kept]
        unit = float(np.abs(learned).max() / 127)
        table[kept, column] = np.round(learned / unit)
        units.append(unit)
        biases.append(float(regression.intercept_[0]))
    return Model(table, (units[0], units[1]), (biases[0], biases[1]), {})


def read_all(model: Model, data: Dataset, use: np.ndarray) -> np.ndarray:
    """Both text scores of the rows that `use` marks."""
    rows = data.slots[use]
    return np.array(model.read(rows.indices, rows.indptr[:-1]))


def _rarity(data: Dataset, use: np.ndarray) -> np.ndarray:
    """Minus the log of each slot's share of real messages, in the language where it is commonest."""
    share = np.full(data.slots.shape[1], 1e-4)
    for language in np.unique(data.languages):
        rows = use & ~data.spam & (data.languages == language) & (data.words >= 8)
        if rows.sum() >= 200:
            seen = np.bincount(data.slots[rows].indices, minlength=len(share))
            share = np.maximum(share, np.where(seen >= 3, seen, 0) / rows.sum())
    return -np.log(share)
