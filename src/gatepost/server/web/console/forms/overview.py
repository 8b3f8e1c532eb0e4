"""A form's Overview page, and the bar chart of daily posts that it shares with the home page."""

import math
from collections import Counter
from typing import NamedTuple

from starlette.responses import Response

from ....manage import warnings
from ....manage.delivery import deliveries
from ....manage.inbox import activity
from ....manage.inbox.activity import Activity
from .. import wording
from ..request import ConsoleRequest, form_path

_SPANS = {"7": 7, "30": 30, "90": 90}
SERIES = ("inbox", "spam", "refused")


def overview(request: ConsoleRequest) -> Response:
    services, form = request.services, request.form()
    days = _SPANS.get(request.query.get("days", ""), 30)
    found = warnings.form_warnings(services, form)
    recent = activity.count_activity(services, [form], days)
    return request.page(
        "forms/overview",
        form=form,
        days=days,
        spans=_SPANS.values(),
        activity=recent,
        chart=chart_for(recent),
        warnings=found,
        script_seen=warnings.could_expect_script(services, form),
        quota_used=activity.quota_used(services, form),
    )


def resend_failed(request: ConsoleRequest) -> Response:
    form = request.form()
    count = deliveries.resend_dead(request.services, form)
    told = f"Sending {wording.plural(count, 'message')} again." if count else "None has been given up on yet."
    return request.redirect(form_path(form, "/overview"), told)


class Bar(NamedTuple):
    day: int
    counts: Counter[str]
    left: float
    pieces: list[tuple[str, float, float]]
    """The bar's stacked segments: series, top and height, in percent of the chart's height."""


class Chart(NamedTuple):
    bars: list[Bar]
    step: float
    top: int


def chart_for(activity: Activity) -> Chart:
    top = _round_up(max(counts.total() for counts in activity.days.values()))
    step, bars = 100 / len(activity.days), []
    for index, (day, counts) in enumerate(activity.days.items()):
        edge, pieces = 100.0, []
        for series in SERIES:
            if counts[series]:
                # At least 1% high, so that one real message stays visible beside a flood of spam.
                height = max(100 * counts[series] / top, 1)
                edge -= height
                pieces.append((series, round(edge, 2), round(height, 2)))
        bars.append(Bar(day, counts, index * step, pieces))
    return Chart(bars, step, top)


def _round_up(count: int) -> int:
    """The top of the chart's axis: a round number whose half, the middle tick, is round too."""
    if count <= 4:
        return 4
    unit = 10 ** int(math.log10(count))
    return next(int(unit * factor) for factor in (1, 2, 3, 4, 6, 8, 10) if unit * factor >= count)
