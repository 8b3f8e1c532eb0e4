"""The shipped model: hashed word weights, and two classifiers that weigh them with a message's shape.

The `links` classifier knows comment and link spam; `pitch` knows sales letters and scams, which
often have no link at all. The more suspicious of the two decides.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from math import log, log1p

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.features import RUN, Slots, clip, slots_of
from gatepost.engine.content.shape import Shape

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


def with_text(shape: Shape, spam: float, pitch: float, words: int) -> Shape:
    """A message's shape, joined by its two text scores: all that the classifiers see."""
    long = log(words / 60) if words > 60 else 0.0
    evidence = {
        **shape,
        "text": spam,
        "text-high": max(spam, 0),
        "pitch-text": pitch,
        "pitch-text-high": max(pitch + 3, 0),
        "words": log1p(min(words, 60)),
        "long": long,
    }
    if words > 200:
        evidence["very-long"] = min(log(words / 200), 1.5)
    if "link" in shape:
        evidence["long-linked"] = long
    return evidence


@dataclass(frozen=True, slots=True)
class Model:
    table: NDArray[np.int8]
    units: tuple[float, float]
    """What one step of the `SPAM` and `PITCH` columns is worth."""
    biases: tuple[float, float]
    classifiers: Mapping[str, Mapping[str, float]]
    """For each classifier, its `bias` and the weight of each measure."""

    def read(self, slots: Slots, starts: NDArray[np.intp]) -> list[tuple[float, float]]:
        """For each text, the log-odds from its `distinct_slots` alone of spam of any kind and of a pitch."""
        rows = self.table.take(slots, axis=0).T[:RARITY].astype(np.int32, order="C")
        spam_unit, pitch_unit = self.units
        spam_bias, pitch_bias = self.biases
        scores = []
        for spam, pitch, mass in np.add.reduceat(rows, starts, axis=1, dtype=np.int32).T.tolist():
            length = text_length(mass * MASS_UNIT)
            scores.append((spam * spam_unit / length + spam_bias, pitch * pitch_unit / length + pitch_bias))
        return scores

    def classify(self, evidence: Shape) -> tuple[float, str]:
        """The highest log-odds that a classifier gives, and that classifier's name."""
        verdicts = []
        for name, weights in self.classifiers.items():
            total = weights["bias"]
            for measure, value in evidence.items():
                total += weights.get(measure, 0.0) * value
            verdicts.append((total, name))
        return max(verdicts)

    def rarity(self, slots: Slots) -> NDArray[np.float32]:
        """For each slot, minus the log of the share of real messages that hold it."""
        rarity: NDArray[np.float32] = self.table[slots, RARITY] * np.float32(RARITY_UNIT)
        return rarity

    def heaviest(self, words: str, column: int, count: int = 6) -> list[str]:
        """The words that pushed the text furthest toward spam, with their pairs and letter runs."""
        words = clip(words)
        tokens = words.split()
        if not tokens:
            return []
        weights = self.table[slots_of(words), column].astype(np.float32)
        size = len(tokens)
        totals, pairs, runs = weights[:size], weights[size : 2 * size - 1] / 2, weights[2 * size - 1 :]
        totals[1:] += pairs
        totals[:-1] += pairs
        # A run belongs to the word that holds its middle.
        owners = (np.frombuffer(words.encode("utf-32-le"), np.uint32) == 32).cumsum()
        totals += np.bincount(owners[RUN // 2 - 1 :][: len(runs)], runs, size)
        found: dict[str, None] = {}
        for at in np.argsort(-totals)[: 4 * count].tolist():
            token = tokens[at]
            if totals[at] > 0 and "0" not in token and (len(token) > 2 or not token.isascii()):
                found[token] = None
        return list(found)[:count]


@cache
def shipped() -> Model:
    """The model that `python -m training` wrote into the package."""
    folder = files(__package__)
    with folder.joinpath("weights.npz").open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        table = arrays["table"]
    table.flags.writeable = False
    settings = json.loads(folder.joinpath("classifiers.json").read_text("utf-8"))
    return Model(table, tuple(settings["units"]), tuple(settings["biases"]), settings["classifiers"])
