"""Scores a text by what its words mean, in any of the lexicon's languages.

In training, a multilingual encoder tied each word to the English words nearest in meaning, and the weights
were learned for those. So what English pitches taught holds for German or Japanese ones, and all that is
left to do here is to add up one weight for each word.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.lexicon import Lexicon
from gatepost.engine.content.wording import PITCH, SPAM

# The table's columns are those of `wording`, but the last is 1 for a word that is not English.
FOREIGN = 3
MASS_UNIT = 1 / 16


def text_length(mass: float) -> float:
    """What a text's summed weights are divided by, so that neither one word nor bulk convicts."""
    return float(4 * ((mass + 10) / 40) ** 0.75)


class Reading(NamedTuple):
    spam: float
    """The log-odds of spam of any kind."""
    pitch: float
    foreign: float
    """The share of the known words that are not English."""


@dataclass(frozen=True, slots=True)
class Meaning:
    lexicon: Lexicon
    table: NDArray[np.int8]
    units: tuple[float, float]
    """What one step of the `SPAM` and `PITCH` columns is worth."""
    biases: tuple[float, float]

    def read(self, tokens: list[str]) -> Reading:
        rows = list(self.lexicon.rows(tokens))
        spam, pitch, mass, foreign = self.table.take(rows, axis=0).sum(0).tolist()
        length = text_length(mass * MASS_UNIT)
        return Reading(
            spam * self.units[SPAM] / length + self.biases[SPAM],
            pitch * self.units[PITCH] / length + self.biases[PITCH],
            foreign / max(len(rows), 1),
        )

    def heaviest(self, tokens: list[str], column: int, count: int = 6) -> list[str]:
        """The words that pushed the text furthest toward spam."""
        weights = {
            word: sum(self.table.item(row, column) for row in self.lexicon[word])
            for word in self.lexicon.words(tokens)
            if "0" not in word and (len(word) > 2 or not word.isascii())
        }
        return sorted((word for word in weights if weights[word] > 0), key=lambda word: -weights[word])[
            :count
        ]
