from pathlib import Path

import pytest
from standardwebhooks import Webhook

from gatepost.backends.vendors import Vendors
from gatepost.engine.questions import Verify
from gatepost.engine.tokens import Keys
from gatepost.server.backup.restore import restore_backup
from gatepost.server.delivery.channels import CHANNELS
from gatepost.server.delivery.channels.channel import Setting
from gatepost.server.errors import Invalid
from gatepost.server.manage import server_secret, stored_secrets, warnings
from gatepost.server.manage.delivery import mail_settings
from gatepost.server.models.records import moment
from gatepost.server.runtime import form_secrets
from gatepost.server.settings import Settings, load_secret
from gatepost.server.startup import open_services
from gatepost.server.store import schema
from gatepost.server.store.schema import delivery_tables
from tests.server.stored_form import StoredForm, everything

HOOK_SECRET = "whsec_" + "c2VjcmV0" * 4
SECRETS = (HOOK_SECRET, "captcha-secret", "mail-password", "chat-token")
ACCOUNT = {"provider": "smtp", "host": "127.0.0.1", "username": "me", "sender": "forms@example.com"}


def with_secrets(services, receiver):
    hook = receiver.hook()
    hooks = [
        {"url": hook.url, "secret": HOOK_SECRET},
        {"url": f"{receiver.url}/chat-token", "format": "slack", "disabled": True},
    ]
    form = StoredForm(services, notify=[], webhooks=hooks, policy={"captcha": {"secret": "captcha-secret"}})
    mail_settings.save(services, ACCOUNT | {"secret": "mail-password"})
    return form, hook


def in_plain_text(services):
    rows = everything(services, schema.forms) + everything(services, delivery_tables.mail_settings)
    stored = str([tuple(row) for row in rows])
    return [secret for secret in SECRETS if secret in stored]


def readable(services):
    (form,) = services.forms.all()
    held = f"{form.spec.model_dump_json()} {services.mail.account().secret}"
    return [secret for secret in SECRETS if secret in held]


@pytest.fixture
def restart(tmp_path, clock):
    opened = []

    def start(**settings):
        opened.append(
            services := open_services(Settings(data_dir=tmp_path / "data", **settings), clock=clock)
        )
        server_secret.check(services)
        return services

    yield start
    for services in opened:
        services.close()


def test_secrets_are_encrypted_when_saved_and_when_a_release_left_them_plain(services, receiver):
    form, _ = with_secrets(services, receiver)
    assert (in_plain_text(services), readable(services)) == ([], list(SECRETS))
    with services.db.write() as connection:
        connection.execute(schema.forms.update().values(spec=form.form.spec.model_dump_json()))
    assert len(in_plain_text(services)) == 3
    server_secret.check(services)
    services.forms.refresh()
    assert (in_plain_text(services), readable(services)) == ([], list(SECRETS))


def test_a_changed_key_locks_secrets_until_the_old_one_is_given(restart, receiver, vendor, node, caplog):
    form, hook = with_secrets(restart(secret_key="old"), receiver)
    form.services = services = restart(secret_key="new")
    assert "the mail password" in caplog.text and "GATEPOST_PREVIOUS_SECRET_KEY" in caplog.text
    assert readable(services) == [] and not services.mail.is_working()
    assert "secrets-locked" in [warning.kind for warning in warnings.form_warnings(services, form.form)]

    # Meanwhile the form can be edited, its webhook waits, and no visitor is refused for the CAPTCHA.
    form.update(name="Renamed")
    form.post()
    worker = node(services)
    assert (worker.work(), hook.calls) == (["dead", "pending"], [])
    question = Verify._make(None for _ in Verify._fields)._replace(
        provider="turnstile", captcha=form.form.compiled.policy.captcha
    )
    assert Vendors({"turnstile": f"{vendor.url}/turnstile"}).verify(question).outcome == "misconfigured"

    with pytest.raises(Invalid, match="opens none"):
        stored_secrets.unlock(services, "neither")
    stored_secrets.unlock(services, "old")
    assert (in_plain_text(services), readable(services), stored_secrets.locked(services)) == (
        [],
        list(SECRETS),
        [],
    )
    assert worker.work() == ["dead", "sent"]
    headers, body = hook.calls[0]
    signature = Webhook(HOOK_SECRET).sign(headers["webhook-id"], moment(services.now()), body.decode())
    assert headers["webhook-signature"] == signature


def test_a_channels_secret_setting_waits_for_the_previous_key(restart, receiver, node, monkeypatch):
    monkeypatch.setattr(CHANNELS["json"], "settings", [Setting("token", "Token", secret=True)])
    monkeypatch.setattr(CHANNELS["json"], "headers", dict)
    hook = receiver.hook()
    form = StoredForm(
        restart(secret_key="old"), notify=[], webhooks=[{"url": hook.url, "token": "chat-token"}]
    )
    assert "chat-token" not in repr(form.form)
    form.services = services = restart(secret_key="new")
    form.update(webhooks=[{"url": hook.url, "secret": HOOK_SECRET}])
    assert form_secrets.locked(form.form.spec) == [f"the token of the webhook {hook.url}"]
    form.post()
    worker = node(services)
    assert (worker.work(), hook.calls) == (["pending"], [])
    stored_secrets.unlock(services, "old")
    services.clock.advance(10)
    assert (worker.work(), hook.calls[0][0]["token"], in_plain_text(services)) == (["sent"], "chat-token", [])


def test_a_known_previous_key_is_used_at_the_start(restart, receiver):
    with_secrets(restart(), receiver)
    assert readable(restart(secret_key="first")) == list(SECRETS), "the generated one is in the data folder"
    restart(secret_key="second", previous_secret_key="first")
    assert readable(restart(secret_key="second")) == list(SECRETS)


def test_an_address_that_was_changed_while_locked_stays_changed(restart, receiver):
    form, _ = with_secrets(restart(secret_key="old"), receiver)
    form.services = services = restart(secret_key="new")
    form.update(webhooks=[{"id": form.form.spec.webhooks[0].id, "url": f"{receiver.url}/moved"}])
    stored_secrets.unlock(services, "old")
    (hook,) = form.form.spec.webhooks
    assert (hook.url, hook.secret, form_secrets.locked(form.form.spec)) == (
        f"{receiver.url}/moved",
        HOOK_SECRET,
        [],
    )


def test_any_address_loads_as_it_was_saved(sqlite):
    urls = [
        "https://me:p%40ss@hooks.example/a?b=c",
        "https://hooks.example#" + "u" * 1978,
        "http://[::1]:81/x",
    ]
    hooks = [{"url": url, "format": format} for url in urls for format in ("json", "slack")]
    assert [hook.url for hook in StoredForm(sqlite, webhooks=hooks).form.spec.webhooks] == [
        hook["url"] for hook in hooks
    ]
    assert "p%40ss" not in everything(sqlite, schema.forms)[0].spec


def test_a_released_backup_is_encrypted_as_it_is_restored(services):
    (backup,) = (Path(__file__).parents[2] / "released/schema-0002").glob("*.zip")
    restore_backup(services, backup, lambda *progress: None, replace=False)
    keys = Keys(load_secret(services.settings))
    stored = [row.spec for row in everything(services, schema.forms)]
    secrets = [hook.secret for spec in stored for hook in form_secrets.load(spec, keys).webhooks]
    assert secrets and all(secret.startswith("whsec_") for secret in secrets)
    assert "whsec_" not in str(stored)
