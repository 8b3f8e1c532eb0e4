"""Counts how often each choice was given."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from .columns import MAX_CHOICE, MOST_CHOICES, Cells

_MOST_TRACKED = 200
_NUMBER = re.compile(r"[0-9]{1,3}")


class Choices(NamedTuple):
    """The answers in one field."""

    name: str
    given: list[tuple[str, int]]
    """The most common first, or numbers in their order."""
    other: int
    """Answers too rare or too long to list."""
    blank: int
    total: int | None
    """The sum, if every answer is a small whole number, as a count of guests or a rating is."""

    @property
    def mean(self) -> float:
        return (self.total or 0) / sum(count for _, count in self.given)


class Counts:
    def __init__(self, names: Iterable[str]) -> None:
        self.rows = 0
        self._given: dict[str, Counter[str | None]] = {name: Counter() for name in names}

    def add(self, cells: Cells) -> None:
        self.rows += 1
        for name, given in self._given.items():
            answers = cells.get(name) or ("",)
            for answer in answers if len(answers) == 1 else set(answers):
                tracked = (
                    answer in given
                    or not answer
                    or (len(given) < _MOST_TRACKED and len(answer) <= MAX_CHOICE)
                )
                given[answer if tracked else None] += 1

    def choices(self) -> list[Choices]:
        return [_choices(name, given) for name, given in self._given.items()]


def _choices(name: str, counted: Counter[str | None]) -> Choices:
    ranked = sorted(
        ((answer, count) for answer, count in counted.items() if answer), key=lambda one: (-one[1], one[0])
    )
    given, total = ranked[:MOST_CHOICES], None
    other = counted[None] + sum(count for _, count in ranked[MOST_CHOICES:])
    if given and not other and all(_NUMBER.fullmatch(answer) for answer, _ in given):
        given.sort(key=lambda one: int(one[0]))
        total = sum(int(answer) * count for answer, count in given)
    return Choices(name, given, other, counted[""], total)
