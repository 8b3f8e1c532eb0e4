"""Lists the faults in a form's set-up, each with its remedy."""

from typing import NamedTuple

from ..models.form import Form
from ..models.records import DAY
from ..runtime.gate_log import NO_FORM
from ..services import Services
from ..store import notices, quota
from . import delivery_warnings

_SCRIPT_SEEN = "script-seen"
_REMEDIES = {
    "captcha-misconfigured": "Copy the site key and secret from the provider into the form's settings.",
    "ignored-fields": "Set recipients, the auto-reply, webhooks, keywords and the CAPTCHA in the form's "
    "settings, and take these fields out of the page.",
    "ignored-redirect": "Add that host to the form's allowed origins, or set the form's own redirect.",
    "untrusted-proxy": "If that is your proxy, add it to GATEPOST_TRUSTED_PROXIES. Until then, all "
    "visitors behind it share one rate limit.",
}


class FormWarning(NamedTuple):
    kind: str
    detail: str
    remedy: str


def of(services: Services, form: Form) -> list[FormWarning]:
    spec, now = form.spec, services.now()
    found = [FormWarning(*one) for one in delivery_warnings.of(services, form)]
    services.log.flush()
    with services.db.read() as connection:
        if quota.is_used_up(connection, form.id, spec.monthly_quota, now):
            detail = "This month's quota is used up. New messages are held in spam, with the reason quota."
            found.append(
                FormWarning("quota", detail, "Raise the quota, and mark the held messages as legit.")
            )
        for notice in notices.since(connection, [NO_FORM, form.id], now - 2 * DAY):
            if notice.kind != _SCRIPT_SEEN:
                found.append(FormWarning(notice.kind, notice.detail, _REMEDIES.get(notice.kind, "")))
    return found


def could_expect_script(services: Services, form: Form) -> bool:
    """Whether posts have lately come with the script's signals, which the form does not yet ask for."""
    if form.setup.policy.expect_script:
        return False
    with services.db.read() as connection:
        lately = notices.since(connection, [form.id], services.now() - 7 * DAY)
    return any(notice.kind == _SCRIPT_SEEN for notice in lately)
