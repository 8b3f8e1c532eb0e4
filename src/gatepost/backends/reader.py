"""Runs the filter's slow second stage: off the event loop, fairly between forms, and at a known pace."""

import os
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from hashlib import blake2b
from typing import Any, TypeVar
from weakref import WeakSet

from ..engine.content.intent import Intent, IntentModel, Passage

T = TypeVar("T")

_REMEMBERED = 2000
_SAMPLES = 32
_START_UP_TOKENS = 14
"""A reading takes as long to start as to read this many tokens."""
_ROOM = 1.25
_MAX_ALLOWANCE_SECONDS = 0.25


class Reader:
    """Reads passages with the model, and knows how long that takes on this machine.

    It remembers recent results, by hash, since a flood or a policy preview repeats its texts.
    """

    def __init__(self, model: IntentModel, timer: Callable[[], float] = time.perf_counter) -> None:
        self._model, self._timer = model, timer
        self._lock = threading.Lock()
        self._results: OrderedDict[bytes, Intent] = OrderedDict()
        self._paces: deque[float] = deque(maxlen=_SAMPLES)
        self._seconds_a_token = 0.0
        self.read(model.tokenize(["This sentence shows how fast the machine reads. " * 3]))

    def read(self, passage: Passage) -> Intent:
        key = blake2b(repr((passage.tokens, passage.owners)).encode(), digest_size=16).digest()
        if intent := self._results.get(key):
            return intent
        started = self._timer()
        intent = self._model.read(passage)
        with self._lock:
            self._paces.append((self._timer() - started) / (len(passage.tokens) + _START_UP_TOKENS))
            self._seconds_a_token = sorted(self._paces)[len(self._paces) * 3 // 4]
            self._results[key] = intent
            if len(self._results) > _REMEMBERED:
                self._results.popitem(last=False)
        return intent

    def allowance(self, passage: Passage) -> float:
        """The seconds within which nearly every reading of this length ends."""
        seconds = _ROOM * self._seconds_a_token * (len(passage.tokens) + _START_UP_TOKENS)
        return min(seconds, _MAX_ALLOWANCE_SECONDS)


@cache
def reader_for(model: IntentModel) -> Reader:
    """One for the whole process, so that all of its forms and guards share what it remembers."""
    return Reader(model)


class Turns:
    """One thread, at which forms take turns, so that a flood on one delays another by one reading at most."""

    def __init__(self) -> None:
        self._reset()
        _ALL_TURNS.add(self)

    def _reset(self) -> None:
        self._thread = ThreadPoolExecutor(1, "gatepost-reader")
        self._lock = threading.Lock()
        self._waiting: dict[str, deque[tuple[Callable[[], Any], bool, Future[Any]]]] = {}
        self._unfinished = 0

    @property
    def idle(self) -> bool:
        return not self._unfinished

    def submit(self, form: str, job: Callable[[], T], *, slow: bool) -> Future[T]:
        """A form's jobs run in order. Its turn lasts until it has had one `slow` job."""
        future: Future[T] = Future()
        with self._lock:
            self._thread.submit(self._run_next)  # First, so that a refusal leaves nothing in the queue.
            self._waiting.setdefault(form, deque()).append((job, slow, future))
            self._unfinished += 1
        return future

    def close(self) -> None:
        self._thread.shutdown(wait=False)

    def _run_next(self) -> None:
        with self._lock:
            form, jobs = next(iter(self._waiting.items()))
            job, slow, future = jobs.popleft()
        try:
            if future.set_running_or_notify_cancel():
                future.set_result(job())
        except Exception as error:
            future.set_exception(error)
        with self._lock:
            self._unfinished -= 1
            if slow or not jobs:
                del self._waiting[form]
            if slow and jobs:
                self._waiting[form] = jobs


_ALL_TURNS: WeakSet[Turns] = WeakSet()


def _reset_after_fork() -> None:
    """A forked process has none of its parent's threads, so its jobs would wait for ever."""
    for turns in _ALL_TURNS:
        turns._reset()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_after_fork)
