"""Scores the words inside a link, and a name of several words, which link spam fills with search terms."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.features import Slots, distinct, slots_of
from gatepost.engine.content.message import Message
from gatepost.engine.content.text import fold

BITS = 18
ADDRESS, NAME = range(2)
_LONGEST = 300


def address_texts(message: Message) -> tuple[str, str, str]:
    """The folded words of a message's links, of a page given as the sender's site, and of the name.

    Each is empty where it is no evidence: a home page, a one-word name, or a name with no link beside it.
    """
    if not (message.links or message.sites):
        return "", "", ""
    sites = (site.lower().rpartition("://")[2] for site in message.sites[:2])
    pages = [site for site in sites if "/" in site.rstrip("/")]
    names = [name.lower() for name in message.names[:2] if " " in name]
    links, page, name = (fold(" ".join(each)[:_LONGEST]) for each in (message.links[:3], pages, names))
    return links.removeprefix("www "), page.removeprefix("www "), name


def address_slots(words: str) -> Slots:
    return distinct(slots_of(words) & ((1 << BITS) - 1))


def address_length(slots: int) -> float:
    return float(6 * ((slots + 20) / 60) ** 0.75)


@dataclass(frozen=True, slots=True)
class Addresses:
    table: NDArray[np.int8]
    units: tuple[float, float]
    """What one step of the `ADDRESS` and `NAME` columns is worth."""
    biases: tuple[float, float]

    def read(self, message: Message) -> tuple[float, float, float]:
        """The log-odds of spam from each of `address_texts`, or 0 for an empty one."""
        links, page, name = address_texts(message)
        return self._score(links, ADDRESS), self._score(page, ADDRESS), self._score(name, NAME)

    def _score(self, words: str, column: int) -> float:
        if not words:
            return 0.0
        slots = address_slots(words)
        total = int(self.table[slots, column].sum())
        return total * self.units[column] / address_length(len(slots)) + self.biases[column]
