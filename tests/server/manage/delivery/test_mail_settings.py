"""Saving a mail account from the console."""

import pytest

from gatepost.server.errors import Conflict, Invalid
from gatepost.server.manage.delivery import mail_settings
from gatepost.server.settings import Settings

ACCOUNT = {
    "provider": "smtp",
    "host": "127.0.0.1",
    "username": "me",
    "secret": "pw",
    "sender": "f@example.com",
}


@pytest.mark.parametrize(
    "change",
    [
        {"host": "smtp.example.com:587"},
        {"port": "70000"},
        {"sender": "jörg@example.org"},
        {"username": "me\r\nQUIT"},
        {"provider": "pigeon"},
    ],
)
def test_what_could_not_work_is_refused_when_typed(sqlite, change):
    with pytest.raises(Invalid, match=f"^{next(iter(change))}: "):
        mail_settings.save(sqlite, ACCOUNT | change)
    assert not sqlite.mail.is_set_up()


def test_the_password_is_kept_only_for_the_same_login_and_the_environment_wins(services):
    mail_settings.save(services, ACCOUNT)
    mail_settings.save(services, ACCOUNT | {"secret": "", "sender": "new@example.com"})
    with pytest.raises(Invalid, match="again"):
        mail_settings.save(services, ACCOUNT | {"secret": "", "host": "127.0.0.2"})
    account = services.mail.account()
    assert (account.host, account.secret, account.sender) == ("127.0.0.1", "pw", "new@example.com")

    data_dir = services.settings.data_dir
    services.settings = Settings(data_dir=data_dir, mail_from="set@example.com")
    assert (services.mail.account().secret, services.mail.account().sender) == ("pw", "set@example.com")
    services.settings = Settings(data_dir=data_dir, smtp_url="smtp://127.0.0.1:2525")
    assert services.mail.account().port == 2525
    with pytest.raises(Conflict):
        mail_settings.save(services, ACCOUNT)
