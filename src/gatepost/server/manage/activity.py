"""Counts of a form's posts by day and by gate, for the console's charts."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..models.form import Form
from ..models.records import DAY
from ..models.states import Outcome
from ..services import Services
from ..store import daily_counts

# Spam that was counted and not stored is spam all the same.
_SERIES = {Outcome.INBOX: "inbox", Outcome.SPAM: "spam", Outcome.DROPPED: "spam", Outcome.REFUSED: "refused"}


class Activity(NamedTuple):
    days: dict[int, Counter[str]]
    """`inbox`, `spam` and `refused`, by the time at which the UTC day starts. Oldest first."""
    totals: Counter[str]
    stopped: Counter[tuple[str, str]]
    """By gate or reason, and outcome: `spam`, `dropped` or `refused`."""


def of(services: Services, forms: Sequence[Form], days: int) -> Activity:
    today = services.now() // DAY
    first = today - days + 1
    activity = Activity({day * DAY: Counter() for day in range(first, today + 1)}, Counter(), Counter())
    with services.db.read() as connection:
        for form in forms:
            for day, outcome, reason, total in daily_counts.by_day(connection, form.id, first):
                if total > 0 and day <= today and outcome in _SERIES:
                    activity.days[day * DAY][_SERIES[outcome]] += total
                    activity.totals[_SERIES[outcome]] += total
                    if outcome != Outcome.INBOX:
                        activity.stopped[reason, outcome] += total
    return activity


def quota_used(services: Services, form: Form) -> int:
    with services.db.read() as connection:
        return daily_counts.inbox_this_month(connection, form.id, services.now())
