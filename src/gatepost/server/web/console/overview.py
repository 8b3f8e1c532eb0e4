"""A form's overview."""

from starlette.responses import Response

from ...manage import activity, deliveries, warnings
from . import chart, wording
from .request import ConsoleRequest, form_path

_SPANS = {"7": 7, "30": 30, "90": 90}


def overview(request: ConsoleRequest) -> Response:
    services, form = request.services, request.form()
    days = _SPANS.get(request.query.get("days", ""), 30)
    found = warnings.of(services, form)
    recent = activity.of(services, [form], days)
    return request.page(
        "overview",
        form=form,
        days=days,
        spans=_SPANS.values(),
        activity=recent,
        chart=chart.of(recent),
        warnings=found,
        script_seen=warnings.could_expect_script(services, form),
        quota_used=activity.quota_used(services, form),
    )


def resend_failed(request: ConsoleRequest) -> Response:
    form = request.form()
    count = deliveries.resend_dead(request.services, form)
    told = f"Sending {wording.plural(count, 'message')} again." if count else "None has been given up on yet."
    return request.redirect(form_path(form, "/overview"), told)
