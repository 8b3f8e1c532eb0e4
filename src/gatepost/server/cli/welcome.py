"""What `gatepost serve` prints as it starts."""

from ..manage import accounts
from ..manage.delivery_warnings import SET_UP_MAIL
from ..services import Services


def welcome(services: Services, listening_at: str) -> str:
    settings, base = services.settings, services.base_url
    parts = [f"Gatepost is listening on {listening_at}, with its data in {settings.data_dir.resolve()}"]
    if services.forms.named("contact"):
        parts += [
            "Send a message:",
            f"  curl {base}/f/contact -d name=Ada -d email=ada@example.com -d message=Hello",
            "Or put this in a page:",
            f'  <form action="{base}/f/contact" method="post">\n'
            '    <label>E-mail <input name="email" type="email" required></label>\n'
            '    <label>Message <textarea name="message" required></textarea></label>\n'
            '    <div hidden><input name="_gotcha" tabindex="-1" autocomplete="off"></div>\n'
            "    <button>Send</button>\n"
            "  </form>",
        ]
    if not services.mail.is_set_up():
        parts.append(f"Mail is not set up, so it will wait. {SET_UP_MAIL}")
    if link := accounts.setup_link(services):
        parts += [
            f"Create your account. This link works once, for {accounts.SETUP_HOURS} hours:",
            f"  {link}",
        ]
    else:
        parts.append(f"The console is at {base}/console")
    return "\n\n".join(parts) + "\n"
