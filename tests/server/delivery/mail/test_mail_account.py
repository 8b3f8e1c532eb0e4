"""Mail through a real SMTP server: pauses, log-ins, connections and international addresses."""

import asyncio
import ssl

import pytest
import trustme

from gatepost.backends.http.certificates import tls_context
from gatepost.server.manage import warnings
from gatepost.server.manage.delivery import deliveries, mail_check
from harness.mail_providers import KEY, LoginSmtp, certificate, without_key_usage
from harness.smtp import Smtp
from tests.server.stored_form import StoredForm

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")
OWNER = "owner@example.com"
DAILY_LIMIT = "550 5.4.5 Daily user sending limit exceeded."


def waiting(services, count=1, **spec):
    form = StoredForm(services, **spec)
    form.store(*(form.new_submission() for _ in range(count)))
    return form


def login_url(smtp, scheme="smtp"):
    return f"{scheme}://me:{KEY.replace('@', '%40')}@127.0.0.1:{smtp.port}"


def test_a_daily_limit_pauses_every_node_and_clears_with_nothing_dead(services, node, own_smtp, clock):
    form = waiting(services, 5, notify=[OWNER, "second@example.com"])
    one, other = (node(services, smtp_url=own_smtp.url) for _ in range(2))
    own_smtp.refuse_data = DAILY_LIMIT
    assert one.work() == other.work() == ["pending"] * 10
    assert own_smtp.attempts == 1
    (warning,) = warnings.form_warnings(other.services, form.form)
    assert DAILY_LIMIT in warning.detail and "limit" in warning.remedy
    assert not other.services.mail.is_working()

    # More failures than would have killed one delivery.
    for _ in range(20):
        clock.advance(3600)
        one.work(), other.work()
    assert own_smtp.attempts == 21
    assert {delivery.attempts for delivery in one.deliveries()} == {0}

    own_smtp.refuse_data = None
    clock.advance(300)
    assert other.work() == ["sent"] * 10
    assert len(own_smtp.received) == 10
    assert one.services.mail.is_working() and warnings.form_warnings(one.services, form.form) == []


def test_a_wrong_password_costs_few_logins_and_shows_the_servers_words(sqlite, node, tls, clock):
    waiting(sqlite, 10)
    with LoginSmtp(tls_context=tls) as smtp:
        smtp.password, smtp.refusal = "another", "534 5.7.9 Application-specific password required. - gsmtp"
        worker = node(sqlite, smtp_url=login_url(smtp))
        worker.work_for(60)
        assert len(smtp.logins) == 3
        pause = worker.services.mail.pause()
        assert smtp.refusal in pause.error and "app password" in pause.remedy
        smtp.password = KEY
        clock.advance(60)
        assert worker.work() == ["sent"] * 10
        assert len(smtp.logins) <= 3 + 3


def test_mail_waits_while_the_server_is_down_and_a_resend_tries_it_at_once(sqlite, node, own_smtp):
    form = waiting(sqlite)
    worker = node(sqlite, smtp_url=own_smtp.url)
    worker.work()
    own_smtp.stop()
    own_smtp.start()
    form.post()
    assert worker.work() == ["sent", "sent"], "a kept connection that has died is replaced"
    own_smtp.stop()
    id = form.post().id
    assert worker.work() == ["pending", "sent", "sent"]
    own_smtp.start()
    deliveries.resend(worker.services, deliveries.submission_deliveries(sqlite, id)[0].id)
    assert worker.work() == ["sent"] * 3


def test_one_address_that_is_not_relayed_does_not_keep_mail_paused(sqlite, node, own_smtp):
    own_smtp.refuse["far@example.org"] = "554 5.7.1 <far@example.org>: Relay access denied"
    waiting(sqlite, notify=["far@example.org"])
    worker = node(sqlite, smtp_url=own_smtp.url)
    worker.work()
    assert not worker.services.mail.is_working()
    waiting(sqlite, 3)
    assert worker.work_for(10) == ["pending", "sent", "sent", "sent"]
    worker.work_for(10)
    assert worker.services.mail.is_working()


def test_a_visitors_address_cannot_pause_mail(sqlite, node, own_smtp):
    own_smtp.refuse["ada@example.org"] = "554 5.7.1 <ada@example.org>: Relay access denied"
    StoredForm(sqlite, auto_reply={"text": "Thanks"}).post({"email": "ada@example.org"})
    worker = node(sqlite, smtp_url=own_smtp.url)
    assert worker.work() == ["pending", "sent"]
    assert worker.services.mail.is_working()


def test_mail_for_a_removed_recipient_is_cancelled(services, node, own_smtp):
    form = waiting(services, notify=[OWNER, "left@example.com"])
    form.update(notify=[OWNER])
    worker = node(services, smtp_url=own_smtp.url)
    assert worker.states() == ["cancelled", "pending"]
    (cancelled,) = (one for one in worker.deliveries() if one.state == "cancelled")
    deliveries.resend(services, cancelled.id)
    assert worker.work() == ["cancelled", "sent"]
    assert [recipients for recipients, _ in own_smtp.received] == [[OWNER]]


def test_few_connections_carry_many_mails_and_greet_with_the_public_host(sqlite, node, own_smtp):
    sqlite.base_url = "https://forms.example.net/path"
    waiting(sqlite, 20)
    assert node(sqlite, smtp_url=own_smtp.url).work() == ["sent"] * 20
    assert set(own_smtp.greetings) == {"forms.example.net"} and len(own_smtp.greetings) <= 3


@pytest.mark.parametrize("security", ["starttls", "smtps", "none"])
def test_a_password_is_sent_only_under_tls(sqlite, node, tls, security):
    waiting(sqlite)
    options = {"starttls": {"tls_context": tls}, "smtps": {"ssl_context": tls}, "none": {}}[security]
    with LoginSmtp(**options) as smtp:
        worker = node(sqlite, smtp_url=login_url(smtp, "smtps" if security == "smtps" else "smtp"))
        worker.work()
    assert (smtp.logins, len(smtp.received)) == (([], 0) if security == "none" else ([("me", KEY)], 1))
    assert security != "none" or "STARTTLS" in worker.services.mail.pause().error


def test_an_unknown_certificate_does_without_a_password_and_with_one_only_if_asked(sqlite, node):
    form = waiting(sqlite)
    with LoginSmtp(tls_context=certificate(), require_starttls=True) as smtp:
        careful = node(sqlite, smtp_url=login_url(smtp))
        assert (careful.work(), smtp.logins) == (["pending"], [])
        assert "verify=no" in careful.services.mail.pause().remedy
        assert node(sqlite, smtp_url=smtp.url).work() == ["sent"]
        form.post()
        assert node(sqlite, smtp_url=login_url(smtp) + "?verify=no").work() == ["sent", "sent"]


def test_an_authority_with_no_key_usage_gets_a_true_remedy(sqlite, node, tmp_path, monkeypatch):
    waiting(sqlite)
    authority = without_key_usage(trustme.CA())
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    tls_context("smtp").verify_flags |= ssl.VERIFY_X509_STRICT  # The default from Python 3.13 on.
    with LoginSmtp(tls_context=certificate(authority)) as smtp:
        worker = node(sqlite, smtp_url=login_url(smtp))
        assert worker.work() == ["pending"]
    remedy = worker.services.mail.pause().remedy
    assert "keyUsage" in remedy and "host name" not in remedy


def test_international_addresses(sqlite, node, own_smtp):
    waiting(sqlite, notify=["post@straße.example", "jörg@example.org"], name="Größe")
    assert node(sqlite, smtp_url=own_smtp.url, mail_from="forms@maß.example").work() == ["sent", "sent"]
    for address in ("post@xn--strae-oqa.example", "jörg@example.org"):
        (mail,) = own_smtp.to(address)
        assert dict(mail.raw_items())["To"].encode(errors="surrogateescape").decode() == address
        assert mail["From"].addresses[0].domain == "xn--ma-hia.example"
        assert "Größe" in mail["Subject"]


def test_a_server_without_smtputf8_says_so(sqlite, node):
    form = waiting(sqlite, notify=[OWNER, "jörg@example.org"])
    with Smtp(enable_SMTPUTF8=False) as smtp:
        worker = node(sqlite, smtp_url=smtp.url)
        assert worker.work() == ["dead", "sent"]
    assert "SMTPUTF8" in warnings.form_warnings(worker.services, form.form)[0].detail


def test_the_account_is_checked_without_sending(sqlite, node, tls):
    assert "not set up" in asyncio.run(mail_check.check(sqlite)).detail
    with LoginSmtp(tls_context=tls) as smtp:
        services = node(sqlite, smtp_url=login_url(smtp)).services
        assert asyncio.run(mail_check.check(services)) is None
        smtp.password = "another"
        assert smtp.refusal in asyncio.run(mail_check.check(services)).detail
    assert smtp.attempts == 0
