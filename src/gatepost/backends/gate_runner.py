"""Runs the engine's gates and performs the look-ups that they yield, for blocking and async callers."""

import asyncio
import contextlib
import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from ..engine.questions import (
    Assess,
    Count,
    CountersDown,
    CountLater,
    GateCoroutine,
    Peek,
    Question,
    Verification,
    Verify,
)
from ..engine.tokens import Keys
from . import proof_of_work
from .counters import BatchingCounters, Counters, Counting, MemoryCounters
from .scorer import Scorer
from .vendors import Vendors

log = logging.getLogger("gatepost")
T = TypeVar("T")

_RETRY_SECONDS = 5
"""After the shared counters fail, they are skipped for this long, so that posts do not each wait."""
_TIMEOUT_SECONDS = 2
"""Counters that take longer than this to answer a batch count as down, whatever their own timeout."""
_MAX_BATCH = 200
_MAX_BACKLOG = 1000
"""The most queued background counts. Further ones are skipped, so that a flood cannot fill the memory."""

_Waiting = list[tuple[Counting, asyncio.Future[Any]]]


class GateRunner:
    """Drives a `GateCoroutine`: reads counters, scores text and checks CAPTCHA tokens for it.

    `on_outage` is called with `counters` or `captcha` each time a gate fails open.
    """

    def __init__(
        self,
        keys: Keys,
        counters: Counters | None = None,
        *,
        verify_urls: Mapping[str, str] | None = None,
        clock: Callable[[], float] = time.time,
        on_outage: Callable[[str], None] = lambda dependency: None,
    ) -> None:
        self._keys = keys
        self._local = counters if isinstance(counters, MemoryCounters) else MemoryCounters(clock=clock)
        self._shared = None if counters is self._local else counters
        self._vendors = Vendors(verify_urls)
        self._clock = clock
        self._on_outage = on_outage
        self._scorer = Scorer()
        self._down_until = 0.0
        self._batches: dict[asyncio.AbstractEventLoop, tuple[_Waiting, asyncio.Task[None]]] = {}
        # Pools of their own: a slow vendor must hold up neither the counters nor the application's threads.
        self._counting = ThreadPoolExecutor(8, "gatepost-counters")
        self._counting_later = ThreadPoolExecutor(1, "gatepost-history")
        self._backlog = threading.Semaphore(_MAX_BACKLOG)
        self._verifying = ThreadPoolExecutor(64, "gatepost-captcha")

    def run(self, coroutine: GateCoroutine[T]) -> T:
        answer = None
        try:
            while True:
                answer = self._answer(coroutine.send(answer))
        except StopIteration as done:
            return done.value  # type: ignore[no-any-return]

    async def arun(self, coroutine: GateCoroutine[T]) -> T:
        answer: Any = None
        send, local, only_local = coroutine.send, self._local, self._shared is None
        try:
            while True:
                question = send(answer)
                # The first two cases come first because they cover nearly every post on a single server.
                if only_local and type(question) is Count:
                    answer = local.add(*question)
                elif only_local and type(question) is Peek:
                    answer = local.read(question[0])
                elif type(question) is Assess:
                    answer = await self._scorer.ascore(question)
                elif type(question) is CountersDown:
                    answer = not only_local and self._answer(question)
                elif type(question) is Verify:
                    loop = asyncio.get_running_loop()
                    answer = await loop.run_in_executor(self._verifying, self._verify, question)
                elif only_local or type(question) is CountLater or self._is_down():
                    answer = self._answer(question)
                else:
                    answer = await self._join_batch(question)  # type: ignore[arg-type]
        except StopIteration as done:
            return done.value  # type: ignore[no-any-return]

    def close(self) -> None:
        self._counting.shutdown(wait=False)
        self._counting_later.shutdown(wait=False, cancel_futures=True)
        self._verifying.shutdown(wait=False)
        self._scorer.close()
        self._vendors.close()

    def _is_down(self) -> bool:
        return self._shared is not None and self._clock() < self._down_until

    def _answer(self, question: Question) -> Any:
        if isinstance(question, CountersDown):
            if down := self._is_down():
                self._on_outage("counters")
            return down
        if isinstance(question, Assess):
            return self._scorer.score(question)
        if isinstance(question, Verify):
            return self._verify(question)
        if isinstance(question, CountLater):
            return self._count_later(question.counts)
        return self._count([question])[0]

    def _count_later(self, counts: Sequence[Count]) -> None:
        if self._shared is None or self._is_down():
            _ask(self._local, counts)
        elif self._backlog.acquire(blocking=False):
            with contextlib.suppress(RuntimeError):  # The pool has been shut down.
                counting = self._counting_later.submit(self._count, counts)
                counting.add_done_callback(lambda _: self._backlog.release())

    def _count(self, questions: Sequence[Counting]) -> list[Any]:
        if self._shared is not None and not self._is_down():
            try:
                return _ask(self._shared, questions)
            except Exception as error:  # Each back end has errors of its own, and none may stop a post.
                self._went_down(error)
        return _ask(self._local, questions)

    def _went_down(self, error: Exception) -> None:
        self._down_until = self._clock() + _RETRY_SECONDS
        log.warning("Counters are down (%s); using local limits.", type(error).__name__)

    def _join_batch(self, question: Counting) -> asyncio.Future[Any]:
        """Queue a counter operation, so that all that arrive during one round trip share the next."""
        loop = asyncio.get_running_loop()
        if loop not in self._batches:
            waiting: _Waiting = []
            self._batches[loop] = waiting, loop.create_task(self._send_batches(waiting))
        future = loop.create_future()
        self._batches[loop][0].append((question, future))
        return future

    async def _send_batches(self, waiting: _Waiting) -> None:
        loop = asyncio.get_running_loop()
        try:
            while batch := waiting[:_MAX_BATCH]:
                answers = await self._count_in_time([question for question, _ in batch])
                del waiting[: len(batch)]
                for (_, future), answer in zip(batch, answers, strict=True):
                    if not future.done():
                        future.set_result(answer)
        finally:
            del self._batches[loop]
            for _, future in waiting:
                future.cancel()

    async def _count_in_time(self, questions: Sequence[Counting]) -> list[Any]:
        if not self._is_down():
            try:
                async with asyncio.timeout(_TIMEOUT_SECONDS):
                    loop = asyncio.get_running_loop()
                    return await loop.run_in_executor(self._counting, self._count, questions)
            except (TimeoutError, RuntimeError) as error:  # The second: the pool has been shut down.
                self._went_down(error)
        return _ask(self._local, questions)

    def _verify(self, question: Verify) -> Verification:
        if question.provider == "altcha":
            return proof_of_work.verify(self._keys, question.scope, question.token)
        answer = self._vendors.verify(question)
        if answer.outcome in ("unavailable", "misconfigured"):
            log.warning("%s is %s (%s); failing open.", question.provider, answer.outcome, answer.detail)
            self._on_outage("captcha")
        return answer


def _ask(counters: Counters, questions: Sequence[Counting]) -> list[Any]:
    if isinstance(counters, BatchingCounters):
        return counters.answer_all(questions)
    return [_ask_one(counters, question) for question in questions]


def _ask_one(counters: Counters, question: Counting) -> Any:
    if isinstance(question, Count):
        return counters.add(*question)
    if isinstance(question, Peek):
        return counters.read(question.keys)
    return counters.claim(*question)
