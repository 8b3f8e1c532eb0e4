"""Decides when a destination is paused, which delivery tries it again, and when it resumes."""

import logging
from collections.abc import Iterable

import sqlalchemy as sa

from ..delivery.retries import DeliveryError, PausingError, RateLimited, Unconfirmed, delay
from ..models.mail_account import Pause
from ..models.records import DAY, millis
from ..models.states import DeliveryKind, DeliveryState
from ..store.outbox import pauses
from .jobs import Job, Result

log = logging.getLogger("gatepost")


class FailureClassifier:
    """Turns a failure into a result, by whether it was the destination's fault or the delivery's own."""

    def __init__(self) -> None:
        self._working: set[str] = set()
        self.last_refused = ""
        """The queue whose delivery last caused a pause. Another one should be tried next."""

    def sent(self, job: Job, now: int) -> Result:
        self._working.add(job.destination.name)
        return Result(job, DeliveryState.SENT, None, now)

    def failed(self, job: Job, error: DeliveryError, now: int) -> Result:
        delivery = job.delivery
        pause = error if isinstance(error, PausingError) and not self._is_own_fault(job, error) else None
        if pause:
            self._working.discard(job.destination.name)
            self.last_refused = delivery.lane
            if not isinstance(pause, RateLimited):
                return Result(job, DeliveryState.PENDING, str(error), now, counts=False, pause=pause)
        unconfirmed_again = isinstance(error, Unconfirmed) and delivery.error == str(error)
        seconds = None if unconfirmed_again else delay(error, delivery.attempts)
        state = DeliveryState.DEAD if seconds is None else DeliveryState.PENDING
        log.warning("Delivery %s (%s) failed and is %s: %s", delivery.id, delivery.kind, state, error)
        return Result(job, state, str(error), now + millis(seconds or 0), pause=pause)

    def _is_own_fault(self, job: Job, error: PausingError) -> bool:
        """Whether an unclear refusal is about this one recipient, who must not pause everyone's mail."""
        if error.certain or job.trial:
            return False
        others_pass = job.delivery.error is not None and job.destination.name in self._working
        return others_pass or job.delivery.kind == DeliveryKind.AUTO_REPLY


def changes(paused: dict[str, Pause], results: Iterable[Result], now: int) -> dict[str, Pause | None]:
    """The pauses that `results` start, prolong or, with None, lift."""
    changed: dict[str, Pause | None] = {}
    for result in results:
        name, error = result.job.destination.name, result.pause
        old = changed.get(name, paused.get(name))
        if error:
            # Only a trial adds to the count, so that concurrent sends count as one failure.
            failures = old.failures + result.job.trial if old else 1
            seconds = error.pause_seconds(failures)
            until = max(now + millis(seconds), old.retry_at if old and not result.job.trial else 0)
            changed[name] = Pause(str(error), error.remedy, failures, old.since if old else now, until)
            if not isinstance(error, RateLimited):
                what = "A webhook" if result.job.delivery.kind == DeliveryKind.WEBHOOK else "All mail"
                log.warning("%s is paused for %.0f s. %s %s", what, seconds, error, error.remedy)
        elif result.job.trial and old:
            untried = result.state == DeliveryState.CANCELLED or not result.counts
            changed[name] = old._replace(retry_at=now) if untried else None
    return changed


def save(connection: sa.Connection, changed: dict[str, Pause | None], now: int) -> None:
    for name, pause in changed.items():
        if pause:
            pauses.put(connection, name, pause)
        else:
            pauses.lift(connection, name)
    if changed:
        pauses.prune(connection, now - 7 * DAY)
