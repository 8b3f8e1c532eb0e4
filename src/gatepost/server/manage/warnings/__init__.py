"""Lists the faults in a form's set-up, each with its remedy."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ...models.form import Form
from ...models.records import DAY
from ...runtime.gate_log import NO_FORM
from ...services import Services
from ...store.forms import daily_counts, notices
from .. import access
from . import delivery_warnings, host_warnings, loss_warnings, review_warnings

_SCRIPT_SEEN = "script-seen"
_REMEDIES = {
    "captcha-misconfigured": "Copy the site key and secret from the provider into the form's settings.",
    "file-name-only": 'If that is a file input, add enctype="multipart/form-data" to the form element.',
    "ignored-fields": "Set recipients, the auto-reply, webhooks, keywords and the CAPTCHA in the form's "
    "settings, and take these fields out of the page.",
    "ignored-redirect": "Add that host to the form's allowed origins, or set the form's own redirect.",
    **host_warnings.REMEDIES,
}


class FormWarning(NamedTuple):
    kind: str
    detail: str
    remedy: str


def form_warnings(services: Services, form: Form) -> list[FormWarning]:
    return warnings_by_form(services, [form])[form.id]


def warnings_by_form(services: Services, forms: Sequence[Form]) -> dict[int, list[FormWarning]]:
    """By form id, in a few queries however many forms there are. Only administrators get the server's own."""
    now, ids = services.now(), [form.id for form in forms]
    quotas = {form.id: quota for form in forms if (quota := form.spec.monthly_quota) is not None}
    noticed: dict[int, list[FormWarning]] = defaultdict(list)
    services.gate_log.flush()
    with services.db.read() as connection:
        used = daily_counts.inboxes_this_month(connection, quotas, now) if quotas else {}
        losses = loss_warnings.warnings_by_form(connection, forms, now)
        lately = notices.since(connection, [NO_FORM, *ids] if access.current().admin else ids, now - 2 * DAY)
        for notice in host_warnings.shown(connection, lately):
            if notice.kind != _SCRIPT_SEEN and notice.kind not in review_warnings.KINDS:
                noticed[notice.form_id].append(
                    FormWarning(notice.kind, notice.detail, _REMEDIES.get(notice.kind, ""))
                )
    detail = "This month's quota is used up. New messages are held in spam, with the reason quota."
    used_up = FormWarning("quota", detail, "Raise the quota, and mark the held messages as legit.")
    faults = delivery_warnings.faults_by_form(services, forms)
    found = {id: [FormWarning(*one) for one in faults[id]] for id in ids}
    for form in forms:
        unreviewed = review_warnings.form_faults(services.settings, form, lately)
        noticed[form.id] += [FormWarning(*one) for one in unreviewed]
    for id in ids:
        if id in quotas and used.get(id, 0) >= quotas[id]:
            found[id].append(used_up)
        found[id] += [*(FormWarning(*one) for one in losses[id]), *noticed[id], *noticed[NO_FORM]]
    return found


def could_expect_script(services: Services, form: Form) -> bool:
    """Whether posts have lately come with the script's signals, which the form does not yet ask for."""
    if form.compiled.policy.expect_script:
        return False
    with services.db.read() as connection:
        lately = notices.since(connection, [form.id], services.now() - 7 * DAY)
    return any(notice.kind == _SCRIPT_SEEN for notice in lately)
