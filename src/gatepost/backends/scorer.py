"""Scores posts' text for the gates, without letting a reply's time show how suspicious the text was.

Only suspicious text goes on to the filter's second stage, which takes milliseconds. So a post whose verdict
is concealed waits as long as that stage may take, whether or not it is read. Waiting uses no processor time.
"""

import asyncio
import time
from collections.abc import Callable
from functools import partial

from ..engine.content.assessment import Assessment, FirstLook, first_looks
from ..engine.content.intent import Intent, Passage
from ..engine.content.model import shipped
from ..engine.questions import Assess
from .reader import Reader, Turns, reader_for

_Waiting = list[tuple[Assess, asyncio.Future[FirstLook]]]


class Scorer:
    """Answers `Assess`, for blocking callers and for any number of event loops."""

    def __init__(self, reader: Reader | None = None, timer: Callable[[], float] = time.perf_counter) -> None:
        self._own_reader, self._timer = reader, timer
        self._waiting: dict[asyncio.AbstractEventLoop, _Waiting] = {}
        self._turns = Turns()

    def score(self, question: Assess) -> Assessment:
        """Both stages run in the caller's thread."""
        [look] = first_looks([question.fields], shipped())
        if not (passage := _passage(look, question)):
            return look.conclude(question.learned)
        intent, ends = self._read(look, passage)
        assessment = look.conclude(question.learned, intent)
        if question.conceal:
            time.sleep(max(0, ends - self._timer()))
        return assessment

    async def ascore(self, question: Assess) -> Assessment:
        look = await self._first_look(question)
        if not (passage := _passage(look, question)):
            return look.conclude(question.learned)
        if look.needs_reading or not self._turns.idle:
            # Text that needs no reading queues too, or a busy server would answer it sooner.
            job = self._turns.submit(
                question.form, partial(self._read, look, passage), slow=look.needs_reading
            )
            intent, ends = await asyncio.wrap_future(job)
        else:
            intent, ends = self._read(look, passage)
        assessment = look.conclude(question.learned, intent)
        if question.conceal:
            await asyncio.sleep(ends - self._timer())
        return assessment

    def close(self) -> None:
        self._turns.close()

    def _read(self, look: FirstLook, passage: Passage) -> tuple[Intent | None, float]:
        """The intent, if it is needed, and the time until which a concealed post waits."""
        assert look.model.intent
        reader = self._own_reader or reader_for(look.model.intent)
        ends = self._timer() + reader.allowance(passage)
        return reader.read(passage) if look.needs_reading else None, ends

    def _first_look(self, question: Assess) -> asyncio.Future[FirstLook]:
        """The posts of one turn of the loop go through the first stage together, which is quicker."""
        loop = asyncio.get_running_loop()
        if loop not in self._waiting:
            self._waiting[loop] = []
            loop.call_soon(lambda: _settle(self._waiting.pop(loop)))
        future = loop.create_future()
        self._waiting[loop].append((question, future))
        return future


def _passage(look: FirstLook, question: Assess) -> Passage | None:
    """The text to read or to wait for, if there is a second stage and either is called for."""
    model = look.model.intent
    return model.tokenize(look.message.texts) if model and (look.needs_reading or question.conceal) else None


def _settle(batch: _Waiting) -> None:
    try:
        looks = first_looks([question.fields for question, _ in batch], shipped())
    except Exception as error:
        if len(batch) > 1:  # A fault that one text provokes must not take the others with it.
            for one in batch:
                _settle([one])
        elif not batch[0][1].done():
            batch[0][1].set_exception(error)
        return
    for (_, future), look in zip(batch, looks, strict=True):
        if not future.done():
            future.set_result(look)
