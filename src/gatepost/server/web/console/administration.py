"""The administrator's pages: Mail, which also unlocks secrets after a change of key, and Doctor."""

from starlette.responses import Response

from ...errors import OwnerError
from ...manage import stored_secrets
from ...manage.delivery import mail_settings
from ...manage.doctor import examine
from ...models.mail_account import PROVIDERS, MailAccount, Provider, Transport
from ..visitors import arrival_of
from . import controls
from .controls import Control
from .request import HOME, ConsoleRequest

_MAIL_PAGE = f"{HOME}/mail"
_SENDER = Control(
    "sender", "Sender", "text", "An address that this account may send as.", (), "forms@example.com"
)
_SERVER = (
    Control("host", "Server", "text", placeholder="smtp.example.com"),
    Control("port", "Port", "number", "Usually 587 for STARTTLS and 465 for TLS."),
    Control("security", "Encryption", "choice", choices=("starttls", "tls")),
    Control("verify", "Check the certificate", "switch", "Turn this off only for a self-signed one."),
    Control("username", "User name", "text", "Leave it empty if the server needs no log-in."),
)
_MICROSOFT = (
    Control("tenant", "Tenant", "text", "The directory (tenant) id."),
    Control("username", "Client id", "text", "The application (client) id."),
)


def mail_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    services, account = request.services, request.services.mail.account()
    name = request.field("provider") or request.query.get("provider", "")
    if name not in PROVIDERS:
        name = account.provider if account else "smtp"
    every = _controls(PROVIDERS[name], fixed_sender=bool(services.settings.mail_from))
    saved = (
        account
        if account and account.provider == name
        else MailAccount(sender=account.sender if account else "")
    )
    values = {one.path: getattr(saved, one.path) for one in every}
    message, faulty = controls.explained(error, every)
    return request.page(
        "mail",
        error.status if error else 200,
        error=message,
        faulty=faulty,
        account=account,
        pause=services.mail.pause(),
        from_environment=bool(services.settings.smtp_url),
        providers=PROVIDERS,
        provider=name,
        fields=every,
        values=controls.filled(request, every, values, posted="provider" in request.data),
        has_secret=bool(saved.secret),
        locked=stored_secrets.locked(services),
    )


def change_mail(request: ConsoleRequest) -> Response:
    services, action = request.services, request.field("action")
    try:
        if action == "unlock":
            stored_secrets.unlock(services, request.field("previous"))
            request.audit("server.secrets", "encrypted again from a previous key")
            return request.redirect(_MAIL_PAGE, "The secrets are now encrypted under the current key.")
        if action == "remove":
            mail_settings.remove(services)
            request.audit("server.mail", "removed")
            return request.redirect(_MAIL_PAGE, "The account is removed. Mail waits until there is another.")
        if action == "save":
            account = mail_settings.save(services, request.data)
            request.audit("server.mail", f"{account.host}, {account.sender}")
        recipient = request.field("recipient") or request.user.email
        sent, failure = mail_settings.send_test(services, recipient)
    except OwnerError as error:
        return mail_page(request, error)
    told = "Saved. " if action == "save" else ""
    if sent:
        return request.redirect(_MAIL_PAGE, f"{told}A test mail is on its way to {recipient}.")
    if failure:
        return request.redirect(_MAIL_PAGE, f"{told}The test failed. {failure}", "bad")
    return request.redirect(
        _MAIL_PAGE, f"{told}The test is queued. If it fails, this page will say why.", "warn"
    )


def _controls(provider: Provider, *, fixed_sender: bool) -> list[Control]:
    found: list[Control] = []
    if provider.transport == Transport.MICROSOFT:
        found += _MICROSOFT
    elif provider.transport == Transport.SMTP:
        found += (
            [Control("username", "User name", "text", "Your full address.")] if provider.host else _SERVER
        )
    found.append(
        Control("secret", provider.secret_name, "secret", "Stored encrypted, and never shown again.")
    )
    return found if fixed_sender else [*found, _SENDER]


def doctor(request: ConsoleRequest) -> Response:
    results = examine(request.services, request.http.app.state.check_mail, arrival_of(request.http.scope))
    return request.page("doctor", results=results)
