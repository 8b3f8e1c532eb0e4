"""The faults that keep a form's messages from arriving, each as a kind, a detail and a remedy."""

from collections.abc import Iterator

from ..models.form import Form
from ..models.records import Target
from ..models.states import DeliveryKind
from ..runtime import form_secrets
from ..services import Services
from ..store import outbox

SET_UP_MAIL = "Fill in the console's Mail page, or set GATEPOST_SMTP_URL and GATEPOST_MAIL_FROM."
UNLOCK = (
    "An administrator can enter the previous secret key on the console's Mail page, or set "
    "GATEPOST_PREVIOUS_SECRET_KEY and restart."
)


def of(services: Services, form: Form) -> list[tuple[str, str, str]]:
    return [*_mail(services, form), *_webhooks(services, form), *_secrets(form)]


def _mail(services: Services, form: Form) -> Iterator[tuple[str, str, str]]:
    if not (form.spec.notify or form.spec.auto_reply):
        return
    if not services.mail.is_set_up():
        detail = "Mail is not set up. Messages are stored, and their mail waits."
        yield "mail-not-set-up", detail, SET_UP_MAIL
    elif pause := services.mail.pause():
        yield (
            "mail-failing",
            f"All mail is paused, and will be sent once this clears. {pause.error}",
            pause.remedy,
        )
    else:
        for address in form.spec.notify:
            if error := _standing_error(services, Target(DeliveryKind.MAIL, address)):
                yield (
                    "mail-failing",
                    f"Mail to {address} is failing. {error}",
                    "Check the address, then resend.",
                )


def _webhooks(services: Services, form: Form) -> Iterator[tuple[str, str, str]]:
    for hook in form.spec.webhooks:
        if error := _standing_error(services, Target(DeliveryKind.WEBHOOK, hook.id)):
            remedy = "Mend the receiver or its address, turn the webhook on if it is off, then resend."
            yield "webhook-failing", f"{hook.shown_url} is failing. {error}", remedy


def _secrets(form: Form) -> Iterator[tuple[str, str, str]]:
    if locked := form_secrets.locked(form.spec):
        detail = f"The server's secret key has changed, so it cannot read {' or '.join(locked)}."
        yield "secrets-locked", detail, UNLOCK


def _standing_error(services: Services, target: Target) -> str | None:
    with services.db.read() as connection:
        return outbox.standing_error(connection, target)
