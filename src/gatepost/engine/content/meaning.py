"""Scores a text by what its words mean, in any of the lexicon's languages.

In training, a multilingual encoder tied each word to the English words nearest in meaning, and the weights
were learned for those. So what English pitches taught holds for German or Japanese ones, and all that is
left to do here is to add up one weight for each word.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.lexicon import Lexicon
from gatepost.engine.content.message import Message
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

    def read(self, messages: Sequence[Message]) -> list[Reading]:
        owners, rows = self.lexicon.rows(messages)
        bounds = owners.searchsorted(np.arange(len(messages) + 1))
        running = np.zeros((len(rows) + 1, self.table.shape[1]), np.int32)
        self.table.take(rows, axis=0).cumsum(0, out=running[1:])
        sums, counts = running[bounds[1:]] - running[bounds[:-1]], bounds[1:] - bounds[:-1]
        return list(map(self._reading, sums.tolist(), counts.tolist()))

    def _reading(self, sums: list[int], count: int) -> Reading:
        spam, pitch, mass, foreign = sums
        length = text_length(mass * MASS_UNIT)
        return Reading(
            spam * self.units[SPAM] / length + self.biases[SPAM],
            pitch * self.units[PITCH] / length + self.biases[PITCH],
            foreign / max(count, 1),
        )
