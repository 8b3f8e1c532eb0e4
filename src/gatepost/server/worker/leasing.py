"""The worker's database work: record a batch of results, then lease and load the next deliveries."""

import random
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from ..delivery.mail.mailer import limits_of
from ..manage.delivery.deliveries import webhook_pause_name
from ..models.mail_account import Pause
from ..models.records import Delivery, StoredSubmission
from ..models.states import DeliveryKind, DeliveryState
from ..models.webhook import Webhook
from ..services import Services
from ..store.database import give_way
from ..store.outbox import outbox, pauses
from ..store.submissions import submissions
from . import concurrency, pausing
from .jobs import Destination, Job, Result

_TRIAL = 2 * outbox.LEASE
"""How long other nodes leave a paused destination to the one that is trying it."""
_PRELOADED_BYTES = 16_384
_LATELY = 1000


class Batch(NamedTuple):
    jobs: list[Job]
    backlogged: set[str]
    """The queues that had at least as much due as was leased."""


class Leaser:
    """Takes deliveries from the outbox for one worker. Its methods block, and are not thread-safe."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._renewed_at = 0
        self._sent_lately: Counter[str] = Counter()
        self._sent_before: Counter[str] = Counter()
        self._counted_since = 0

    def record_and_lease(
        self, results: Sequence[Result], held: Sequence[Job], claim: bool, avoid: str
    ) -> Batch:
        """Save `results`, renew the leases of the `held` jobs, and if `claim` is set, lease what is due.

        A paused destination is retried with one delivery, from another queue than `avoid` if possible.
        """
        db, now = self._services.db, self._services.now()
        with db.read() as connection:
            due = outbox.due_queues(connection, now) if claim else []
            paused = pauses.listed(connection) if due or results else {}
        changed = pausing.changes(paused, results, now)
        paused = {name: pause for name, pause in (paused | changed).items() if pause}
        mail = self._mail_destination() if not all(map(concurrency.is_webhook, due)) else None
        open_queues, trials = self._sort(due, paused, mail, held, avoid, now)
        sent = [result.job.delivery for result in results if result.state == DeliveryState.SENT]
        lease_counts = concurrency.leases(
            open_queues, Counter(job.delivery.lane for job in held), self._count_sent(sent, now)
        )
        renew = held and now - self._renewed_at > outbox.LEASE / 3
        if not (results or lease_counts or trials or renew):
            return Batch([], set())
        # If a power cut undoes this, a message is sent once more, which at-least-once allows.
        with db.write(durable=False) as connection:
            give_way(connection)
            now = self._services.now()  # Time spent waiting for the lock must not shorten the leases.
            outbox.mark_sent(connection, [delivery.id for delivery in sent], now)
            for one in results:
                if one.state != DeliveryState.SENT:
                    outbox.record_failure(
                        connection, one.job.delivery, one.state, one.error, one.at, one.counts
                    )
            pausing.save(connection, changed, now)
            if renew:
                outbox.renew(connection, [job.delivery for job in held], now)
            won = {q for name, q in trials.items() if pauses.claim_trial(connection, name, now, now + _TRIAL)}
            lease_counts |= dict.fromkeys(won, 1)
            claimed = {
                queue: outbox.claim(connection, queue, count, now) for queue, count in lease_counts.items()
            }
        if renew:
            self._renewed_at = now
        ours = {job.delivery.id for job in held}
        jobs = self._jobs([one for some in claimed.values() for one in some if one.id not in ours], mail, won)
        return Batch(jobs, {queue for queue, some in claimed.items() if len(some) == lease_counts[queue]})

    def _sort(
        self,
        due: Sequence[str],
        paused: Mapping[str, Pause],
        mail: Destination | None,
        held: Sequence[Job],
        avoid: str,
        now: int,
    ) -> tuple[list[str], dict[str, str]]:
        """The queues that may send, and one queue for each paused destination that is due a retry."""
        # Without an account, mail is left untouched: it waits, and uses up none of its attempts.
        due = [queue for queue in due if mail or concurrency.is_webhook(queue)]
        if not paused:
            return due, {}
        hooks = {hook.id: hook for form in self._services.forms.all() for hook in form.spec.webhooks}
        busy = {job.destination.name for job in held}
        open_queues: list[str] = []
        trials: dict[str, str] = {}
        for queue in sorted(due, key=lambda queue: (queue == avoid, random.random())):
            if mail and not concurrency.is_webhook(queue):
                name = mail.name
            else:
                name = self._webhook_destination(hooks.get(queue.partition(":")[2]), queue).name
            if name not in paused:
                open_queues.append(queue)
            elif paused[name].retry_at <= now and name not in busy:
                trials.setdefault(name, queue)
        return open_queues, trials

    def _count_sent(self, sent: Sequence[Delivery], now: int) -> Counter[str]:
        """How many each queue has sent in this second or in the last, whichever is more."""
        if now - self._counted_since > _LATELY:
            self._sent_before = self._sent_lately
            self._sent_lately, self._counted_since = Counter(), now
        self._sent_lately.update(delivery.lane for delivery in sent)
        return self._sent_lately | self._sent_before

    def _jobs(self, claimed: Sequence[Delivery], mail: Destination | None, trials: set[str]) -> list[Job]:
        calls = [one for one in claimed if one.kind == DeliveryKind.WEBHOOK]
        loaded = self._load([one.submission_id for one in claimed if one.submission_id])
        webhooks = {
            queue: self._webhook_destination(self._hook(one), queue)
            for queue, one in {one.lane: one for one in calls}.items()
        }
        jobs = []
        for one in sorted(claimed, key=lambda one: one.id):
            destination = webhooks.get(one.lane, mail)
            assert destination is not None
            jobs.append(Job(one, destination, loaded.get(one.submission_id or ""), one.lane in trials))
        return jobs

    def _load(self, ids: Sequence[str]) -> dict[str, StoredSubmission]:
        if not ids:
            return {}
        try:
            with self._services.db.read() as connection:
                return {one.id: one for one in submissions.small(connection, ids, _PRELOADED_BYTES)}
        except sa.exc.SQLAlchemyError:
            return {}  # The leases are already taken, so go on. Each attempt will load its submission.

    def _hook(self, delivery: Delivery) -> Webhook | None:
        form = self._services.forms.by_id(delivery.form_id or 0)
        return form.webhook(delivery.destination) if form else None

    def _webhook_destination(self, hook: Webhook | None, queue: str) -> Destination:
        if hook is None:  # Removed, or added on another node a moment ago.
            return Destination(queue, 1, 1)
        return concurrency.webhook_destination(
            webhook_pause_name(self._services, hook), hook.channel.concurrency
        )

    def _mail_destination(self) -> Destination | None:
        if (account := self._services.mail.account()) is None:
            return None
        # One mail goes first, so that a wrong password costs one failed log-in.
        return Destination(self._services.mail.pause_name(account), 1, limits_of(account).connections)
