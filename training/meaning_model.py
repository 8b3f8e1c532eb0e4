"""Fits weights for English words, and hands them on to every word that is near them in meaning."""

import numpy as np
from scipy import sparse
from sklearn.linear_model import LogisticRegression

from gatepost.engine.content.meaning import FOREIGN, MASS_UNIT, Meaning, text_length
from gatepost.engine.content.wording import MASS, PITCH, SPAM
from training.dataset import Dataset
from training.regression import to_steps
from training.word_space import WordSpace

_STRENGTH = 10_000
# A word that makes up this share of a language counts half as much as a rare one.
_COMMON = 1e-3


def fit_meaning(data: Dataset, space: WordSpace, use: np.ndarray) -> Meaning:
    table = np.zeros((len(space.frequencies), 4), np.int8)
    table[:, MASS] = np.round(_COMMON / (_COMMON + space.frequencies.max(1)) / MASS_UNIT)
    table[:, FOREIGN] = space.foreign
    mass = table[:, MASS] * np.float32(MASS_UNIT)
    concepts = sparse.diags(mass) @ space.concepts
    lengths = np.array([text_length(each) for each in data.known_words @ mass], np.float32)
    features = sparse.diags(1 / lengths) @ data.known_words @ concepts

    ham, spam, real = ~data.spam, data.spam, ~data.written
    # Pitches and their innocent twins are few, and matter most.
    mixes = {
        SPAM: [
            (ham & data.forms, 0.2), (ham & real, 0.3), (ham & data.written, 0.15),
            (spam & data.forms, 0.2), (spam & real, 0.03), (spam & data.written, 0.12),
        ],
        PITCH: [
            (ham & real, 0.45), (ham & data.written, 0.25),
            (data.pitches, 0.07), (spam & data.letters & real, 0.03),
            (spam & data.letters & data.written, 0.2),
        ],
    }  # fmt: skip
    units, biases = [], []
    for column, mix in mixes.items():
        weights = data.mix(use & ~data.copies, mix)
        rows = weights > 0
        regression = LogisticRegression(C=_STRENGTH).fit(features[rows], spam[rows], weights[rows])
        table[:, column], unit = to_steps(concepts @ regression.coef_[0])
        units.append(unit)
        biases.append(float(regression.intercept_[0]))
    return Meaning(space.lexicon, table, (units[0], units[1]), (biases[0], biases[1]))
