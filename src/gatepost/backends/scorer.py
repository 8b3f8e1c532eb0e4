"""Scores the texts of concurrent posts as one batch.

A batch costs much less for each text, since the filter looks up all of their words at once.
"""

import asyncio

from ..engine.content import Assessment, assess_all
from ..engine.questions import Assess

_Waiting = list[tuple[Assess, asyncio.Future[Assessment]]]


class Scorer:
    """Collects scoring requests on one event loop, and runs them together on the loop's next turn."""

    def __init__(self) -> None:
        self._waiting: _Waiting = []

    def score(self, question: Assess) -> asyncio.Future[Assessment]:
        loop = asyncio.get_running_loop()
        if not self._waiting:
            loop.call_soon(self._score_waiting)
        future = loop.create_future()
        self._waiting.append((question, future))
        return future

    def _score_waiting(self) -> None:
        waiting, self._waiting = self._waiting, []
        _settle(waiting)


def _settle(batch: _Waiting) -> None:
    try:
        assessments = assess_all([question for question, _ in batch])
    except Exception as error:
        if len(batch) > 1:  # A fault that one text provokes must not take the others with it.
            for one in batch:
                _settle([one])
        elif not batch[0][1].done():
            batch[0][1].set_exception(error)
        return
    for (_, future), assessment in zip(batch, assessments, strict=True):
        if not future.done():
            future.set_result(assessment)
