"""Scores a text by its exact words, word pairs and runs of letters, from a table of hashed weights."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.features import distinct_slots, word_slots

# The table's columns: two weights, the slot's share of a text's length, and how rare it is in ham.
SPAM, PITCH, MASS, RARITY = range(4)
MASS_UNIT = 1 / 32
RARITY_UNIT = 1 / 10


def text_length(mass: float) -> float:
    """What a text's summed weights are divided by.

    The constant keeps one word from convicting a short text, and the power, above the usual square
    root, keeps a long one from convicting itself by bulk.
    """
    return float(17 * ((mass + 100) / 300) ** 0.75)


@dataclass(frozen=True, slots=True)
class Wording:
    table: NDArray[np.int8]
    units: tuple[float, float]
    """What one step of the `SPAM` and `PITCH` columns is worth."""
    biases: tuple[float, float]

    def read(self, texts: Iterable[str]) -> list[tuple[float, float]]:
        """For each folded text, the log-odds of spam of any kind and of a pitch."""
        spam_unit, pitch_unit = self.units
        spam_bias, pitch_bias = self.biases
        scores = []
        for slots, starts in distinct_slots(texts):
            rows = self.table.take(slots, axis=0).T[:RARITY].astype(np.int32, order="C")
            for spam, pitch, mass in np.add.reduceat(rows, starts, axis=1, dtype=np.int32).T.tolist():
                size = text_length(mass * MASS_UNIT)
                scores.append((spam * spam_unit / size + spam_bias, pitch * pitch_unit / size + pitch_bias))
        return scores

    def rarity(self, texts: Iterable[str]) -> NDArray[np.float32]:
        """For each of `word_slots`, minus the log of the share of real messages that hold it."""
        places = word_slots(texts) * self.table.shape[1] + RARITY
        rarity: NDArray[np.float32] = self.table.take(places) * np.float32(RARITY_UNIT)
        return rarity
