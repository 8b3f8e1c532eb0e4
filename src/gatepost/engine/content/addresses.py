"""Scores the words inside a message's links, which link spam fills with search terms."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.features import Slots, distinct, distinct_slots, slots_of
from gatepost.engine.content.text import fold

BITS = 18
_MOST_LINKS = 3
_LONGEST = 300
_COUNTRY = re.compile(r"^([^/]*)\.(?:[a-z]{2}|рф|xn--p1ai)(?![\w.-])")


def address_words(links: list[str]) -> str:
    """The folded words of lower-case links that have no scheme. A country's ending is no evidence."""
    bare = (_COUNTRY.sub(r"\1", link[:_LONGEST]) for link in links[:_MOST_LINKS])
    return fold(" ".join(bare)[:_LONGEST]).removeprefix("www ")


def address_slots(words: str) -> Slots:
    return distinct(slots_of(words) & ((1 << BITS) - 1))


def address_length(slots: int) -> float:
    """What the summed weights of so many slots are divided by."""
    return float(6 * ((slots + 20) / 60) ** 0.75)


@dataclass(frozen=True, slots=True)
class Addresses:
    table: NDArray[np.int8]
    unit: float
    """What one step in the table is worth."""
    bias: float

    def read(self, messages: Iterable[list[str]]) -> list[float]:
        """The log-odds of spam, from each message's links."""
        scores = []
        for slots, starts in distinct_slots(map(address_words, messages), BITS):
            totals = np.add.reduceat(self.table.take(slots), starts, dtype=np.int32).tolist()
            for total, (start, end) in zip(totals, pairwise([*starts.tolist(), len(slots)]), strict=True):
                scores.append(total * self.unit / address_length(end - start) + self.bias)
        return scores
