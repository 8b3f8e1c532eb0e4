"""The faults that keep a form's messages from arriving, each as a kind, a detail and a remedy."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ...models.access import Permission
from ...models.form import Form
from ...models.records import Target
from ...models.states import DeliveryKind
from ...runtime import form_secrets
from ...services import Services
from ...store.outbox import outbox
from .. import access
from ..delivery import webhook_urls

Fault = tuple[str, str, str]

SET_UP_MAIL = "Set GATEPOST_SMTP_URL and GATEPOST_MAIL_FROM, or fill in the console's Mail page."
UNLOCK = (
    "An administrator can enter the previous secret key on the console's Mail page, or set "
    "GATEPOST_PREVIOUS_SECRET_KEY and restart."
)
_ASK = "Ask the server's administrator."


def form_faults(services: Services, form: Form) -> list[Fault]:
    return faults_by_form(services, [form])[form.id]


def faults_by_form(services: Services, forms: Sequence[Form]) -> dict[int, list[Fault]]:
    """By form id. Only a destination that has failed costs queries of its own."""
    account_fault = _account_fault(services)
    errors: dict[int, dict[Target, str]] = defaultdict(dict)
    with services.db.read() as connection:
        for form_id, target in outbox.failed_targets(connection, [form.id for form in forms]):
            explained = account_fault and target.kind != DeliveryKind.WEBHOOK
            if not explained and (error := outbox.standing_error(connection, form_id, target)):
                errors[form_id][target] = error
    return {form.id: list(_faults(form, account_fault, errors[form.id])) for form in forms}


def _account_fault(services: Services) -> Fault | None:
    admin = access.current().admin
    if not services.mail.is_set_up():
        detail = "Mail is not set up. Messages are stored, and their mail waits."
        return "mail-not-set-up", detail, SET_UP_MAIL if admin else _ASK
    if pause := services.mail.pause():
        detail = "All mail is paused, and will be sent once this clears."
        return (
            ("mail-failing", f"{detail} {pause.error}", pause.remedy)
            if admin
            else ("mail-failing", detail, _ASK)
        )
    return None


def _faults(form: Form, account_fault: Fault | None, errors: Mapping[Target, str]) -> Iterator[Fault]:
    spec = form.spec
    if account_fault and (spec.recipients or spec.auto_reply):
        yield account_fault
    for address in spec.recipients:
        if error := errors.get(Target(DeliveryKind.MAIL, address)):
            yield "mail-failing", f"Mail to {address} is failing. {error}", "Check the address, then resend."
    for hook in spec.webhooks:
        if error := errors.get(Target(DeliveryKind.WEBHOOK, hook.id)):
            remedy = "Mend the receiver or its address, turn the webhook on if it is off, then resend."
            url = webhook_urls.shown(form, hook)
            error = webhook_urls.redact_error(form, hook, error)
            yield "webhook-failing", f"{url} is failing. {error}", remedy
    if locked := form_secrets.locked(spec):
        # The secrets' names include the webhooks' URLs.
        what = " or ".join(locked) if access.current().can(Permission.MANAGE, form) else "the form's secrets"
        detail = f"The server's secret key has changed, so it cannot read {what}."
        yield "secrets-locked", detail, UNLOCK
