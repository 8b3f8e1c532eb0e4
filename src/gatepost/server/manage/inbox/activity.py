"""What happened to forms' posts: daily counts for the charts, the quota used, and the gate log."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...models.form import Form
from ...models.records import DAY
from ...models.states import Outcome
from ...services import Services
from ...store.forms import daily_counts, events
from ...store.submissions import across_forms
from .. import paging

# Spam that was dropped without being stored counts as spam too.
_SERIES = {Outcome.INBOX: "inbox", Outcome.SPAM: "spam", Outcome.DROPPED: "spam", Outcome.REFUSED: "refused"}


class Activity(NamedTuple):
    days: dict[int, Counter[str]]
    """`inbox`, `spam` and `refused`, by the time at which the UTC day starts. Oldest first."""
    totals: Counter[str]
    stopped: Counter[tuple[str, str]]
    """By gate or reason, and outcome: `spam`, `dropped` or `refused`."""
    totals_by_form: dict[int, Counter[str]]


def count_activity(services: Services, forms: Sequence[Form], days: int) -> Activity:
    today = services.now() // DAY
    first = today - days + 1
    activity = Activity({day * DAY: Counter() for day in range(first, today + 1)}, Counter(), Counter(), {})
    activity.totals_by_form.update((form.id, Counter()) for form in forms)
    with services.db.read() as connection:
        rows = across_forms.counts_by_day(connection, [form.id for form in forms], first, today)
    for form_id, day, outcome, reason, total in rows:
        if series := _SERIES.get(outcome):
            activity.days[day * DAY][series] += total
            activity.totals[series] += total
            activity.totals_by_form[form_id][series] += total
            if outcome != Outcome.INBOX:
                activity.stopped[reason, outcome] += total
    return activity


def quota_used(services: Services, form: Form) -> int:
    with services.db.read() as connection:
        return daily_counts.inbox_this_month(connection, form.id, services.now())


def gate_log_page(
    services: Services, form_id: int, cursor: str | None, limit: int
) -> tuple[list[dict[str, Any]], str | None]:
    """A page of the gate log, newest first. The id `NO_FORM` gives the posts that reached no form."""
    paging.check_cursor(cursor, paging.NUMBER)
    services.gate_log.flush()
    with services.db.read() as connection:
        items = events.page(connection, form_id, int(cursor) if cursor else None, limit + 1)
    return items[:limit], str(items[limit - 1]["id"]) if len(items) > limit else None
