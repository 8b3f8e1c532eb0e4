"""The base class of shared counters, which batch operations because each round trip is costly."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, TypeAlias, cast

from ..engine.questions import Claim, Count, Peek

Counting: TypeAlias = Count | Peek | Claim


class BatchingCounters(ABC):
    @abstractmethod
    def answer_all(self, questions: Sequence[Counting]) -> list[Any]:
        """Answer the questions of several posts at once. Those that change one key do so in order."""

    def add(self, key: str, seconds: int, amount: int = 1) -> tuple[int, float]:
        return cast("tuple[int, float]", self.answer_all([Count(key, seconds, amount)])[0])

    def read(self, keys: Sequence[str]) -> list[int]:
        return cast("list[int]", self.answer_all([Peek(list(keys))])[0]) if keys else []

    def claim(self, key: str, value: str, seconds: int) -> str | None:
        return cast("str | None", self.answer_all([Claim(key, value, seconds)])[0])
