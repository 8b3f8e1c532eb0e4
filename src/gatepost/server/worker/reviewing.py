"""The background job that asks the operator's model about the submissions that wait for a second opinion."""

import asyncio
import contextlib
import logging
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..errors import DatabaseError
from ..manage.review import outcome, prompt
from ..models.form import Form
from ..models.reviews import LATE, NOT_SET_UP, OVER_CAP, Fault, FaultKind, Opinion, Review
from ..services import Services
from ..store.outbox import reviews
from ..store.outbox.review_cap import DailyCap
from ..store.submissions import submissions

if TYPE_CHECKING:
    from ..manage.review.model import ReviewModel

log = logging.getLogger("gatepost")

AT_ONCE = 4
"""Questions that one process has open. A local model answers few at a time, and queues the rest."""
_POLL_SECONDS = 0.25
_IDLE_SECONDS = 2
"""Between polls while no form has the second opinion on."""
_GRACE = 3000
"""How long a node without a model leaves a review to others. Also the least time that is worth a question."""
_ENDED_A_STEP = 20
"""For each form, so that a flood's reviews do not keep the database from other forms' posts."""
_BUG = Fault(FaultKind.FAULT, "There was an internal error.", "See the server's log.")


class Reviewer:
    """Several can share one database. If all of them die, the deliveries that wait go out on time anyway."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._model: ReviewModel | None = None
        self._asking: dict[Review, asyncio.Task[None]] = {}
        self._woken = asyncio.Event()

    async def run(self) -> None:
        """Until it is cancelled."""
        failing = False
        try:
            while True:
                self._woken.clear()
                try:
                    await self.step()
                    failing = False
                except Exception as error:  # Whatever it was, the loop must outlive it.
                    if not (failing or isinstance(error, DatabaseError)):
                        log.exception("The queue of second opinions cannot be read.")
                    failing = True
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_POLL_SECONDS if self._forms() else _IDLE_SECONDS):
                        await self._woken.wait()
        finally:
            await self.close()

    async def step(self) -> int:
        """End the reviews that cannot be answered, and start on others. Returns how many were started."""
        claimed = await asyncio.to_thread(self._end_and_claim, list(self._asking))
        for review in claimed:
            self._asking[review] = asyncio.create_task(self._review(review))
        return len(claimed)

    async def drain(self) -> None:
        await asyncio.gather(*self._asking.values(), return_exceptions=True)

    async def close(self) -> None:
        """Hand the open questions back, for another node or the next start."""
        unanswered = list(self._asking)
        for task in self._asking.values():
            task.cancel()
        await self.drain()
        if unanswered:
            with contextlib.suppress(DatabaseError):
                await asyncio.to_thread(self._unclaim, unanswered)
        if self._model:
            await self._model.close()

    def _forms(self) -> dict[int, Form]:
        return {form.id: form for form in self._services.forms.all() if form.compiled.policy.review}

    def _end_and_claim(self, asking: Sequence[Review]) -> list[Review]:
        services = self._services
        with services.db.read() as connection:
            waiting = [review for review in reviews.waiting(connection) if review not in asking]
        if not waiting:
            return []
        services.forms.refresh()  # No text may be sent once another node has turned the policy off.
        forms, now = self._forms(), services.now()
        ended: list[tuple[Review, Fault | None]] = []
        unclaimed = []
        for review in waiting:
            if review.form_id not in forms:
                ended.append((review, None))
            elif now > review.deadline + (_GRACE if review.lease else -_GRACE):
                ended.append((review, LATE))
            elif review.lease:
                continue
            elif services.settings.review_url:
                unclaimed.append(review)
            elif now >= review.queued_at + _GRACE:
                ended.append((review, NOT_SET_UP))
        counts: Counter[int] = Counter()
        self._end(ended, counts)
        if not unclaimed or len(asking) >= AT_ONCE:
            return []
        self._model = self._model or self._load_model()
        claimed, over_cap = self._claim(unclaimed, asking, forms)
        with contextlib.suppress(DatabaseError):  # What was claimed must still be asked.
            self._end([(review, OVER_CAP) for review in over_cap], counts)
        return claimed

    def _end(self, ended: Sequence[tuple[Review, Fault | None]], counts: Counter[int]) -> None:
        for review, fault in ended:
            counts[review.form_id] += 1
            if counts[review.form_id] <= _ENDED_A_STEP:
                outcome.finish(self._services, review, fault)

    def _claim(
        self, unclaimed: Sequence[Review], asking: Sequence[Review], forms: dict[int, Form]
    ) -> tuple[list[Review], list[Review]]:
        """The reviews that this process is now to ask about, and those whose form has reached its cap."""
        services, left, claimed, over_cap = self._services, list(unclaimed), list[Review](), list[Review]()
        with services.db.write() as connection:
            cap = DailyCap(connection, services.settings.review_daily_cap, [*forms.values()], services.now())
            while left and len(asking) + len(claimed) < AT_ONCE:
                review = _next_in_turn(left, [*asking, *claimed], forms)
                if cap.has_room(form := forms[review.form_id]):
                    left.remove(review)
                    if ours := reviews.claim(connection, review):
                        cap.charge(form)
                        claimed.append(ours)
                else:
                    over_cap += [one for one in left if one.form_id == form.id]
                    left = [one for one in left if one.form_id != form.id]
        return claimed, over_cap

    def _unclaim(self, unanswered: Sequence[Review]) -> None:
        with self._services.db.write() as connection:
            for review in unanswered:
                reviews.unclaim(connection, review)

    def _load_model(self) -> "ReviewModel":
        from ..manage.review.model import ReviewModel

        return ReviewModel(self._services.settings)

    async def _review(self, review: Review) -> None:
        try:
            try:
                result = await self._ask(review)
            except Exception:
                log.exception("The second opinion on %s failed unexpectedly.", review.submission_id)
                result = _BUG
            await asyncio.to_thread(outcome.finish, self._services, review, result)
        except Exception as error:  # The review runs out, and is then reported as late.
            unexpected = not isinstance(error, DatabaseError)
            log.warning("The second opinion on %s was not saved.", review.submission_id, exc_info=unexpected)
        finally:
            del self._asking[review]
            self._woken.set()

    async def _ask(self, review: Review) -> Opinion | Fault | None:
        assert self._model is not None
        question = await asyncio.to_thread(self._question, review)
        seconds = (review.deadline - self._services.now()) / 1000
        return await self._model.ask(question, seconds) if question else None

    def _question(self, review: Review) -> prompt.Prompt | None:
        with self._services.db.read() as connection:
            submission = submissions.get(connection, review.submission_id)
        form = self._services.forms.by_id(review.form_id)
        return prompt.for_submission(form, submission) if form and submission else None


def _next_in_turn(left: Sequence[Review], busy: Sequence[Review], forms: dict[int, Form]) -> Review:
    """The oldest review of the workspace, and then of the form, that has the fewest questions open."""
    by_form = Counter(review.form_id for review in busy)
    by_workspace = Counter(forms[id].spec.workspace for id in by_form.elements() if id in forms)
    return min(left, key=lambda one: (by_workspace[forms[one.form_id].spec.workspace], by_form[one.form_id]))
