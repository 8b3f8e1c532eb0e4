"""Fits the table of word weights: one logistic regression for spam of any kind, one for pitches."""

import numpy as np
from scipy import sparse

from gatepost.engine.content.wording import (
    MASS,
    MASS_UNIT,
    PITCH,
    RARITY,
    RARITY_UNIT,
    SPAM,
    Wording,
    text_length,
)
from training.dataset import Dataset
from training.regression import regress, to_steps

_STRENGTH = 10


def fit_wording(data: Dataset, use: np.ndarray) -> Wording:
    use = use & ~data.copies
    slots, spam, weights = data.slots[use], data.spam[use], data.weights[use]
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

    units, biases = [], []
    for column, rows in ((SPAM, slice(None)), (PITCH, data.letters[use])):
        learned, bias = regress(features[rows], spam[rows], weights[rows], _STRENGTH)
        table[kept, column], unit = to_steps(learned[: len(kept)] * scale[kept])
        units.append(unit)
        biases.append(bias)
    return Wording(table, (units[0], units[1]), (biases[0], biases[1]))


def _rarity(data: Dataset, use: np.ndarray) -> np.ndarray:
    """Minus the log of each slot's share of real messages, in the language where it is commonest."""
    share = np.full(data.slots.shape[1], 1e-4)
    for language in np.unique(data.languages):
        rows = use & ~data.spam & (data.languages == language) & (data.words >= 8)
        if rows.sum() >= 200:
            seen = np.bincount(data.slots[rows].indices, minlength=len(share))
            share = np.maximum(share, np.where(seen >= 3, seen, 0) / rows.sum())
    return -np.log(share)
