"""Invitations, roles, forgotten passwords and two-factor log-in."""

import time

import pyotp
import pytest

from gatepost.server.errors import Conflict
from gatepost.server.manage.accounts import invitations, people, resets, two_factor, users
from gatepost.server.manage.accounts.passwords import Throttled
from gatepost.server.manage.accounts.users import Grant
from gatepost.server.manage.forms import forms
from harness.owner import PASSWORD, Owner, secret_in, text_in

NEW = "new@example.com"


def is_in(visitor):
    return visitor.get("/account").url.path == "/console/account"


def roles_of(site, email):
    return users.actor_of(site.services, users.get(site.services, email)).roles


def set_up_app(user, clock):
    """The app, and the recovery codes."""
    page = user.get("/account/two-factor")
    app, seed = (
        pyotp.TOTP(secret_in(page).replace(" ", "")),
        page.text.partition('name="seed" value="')[2].partition('"')[0],
    )
    reply = user.post("/account/two-factor", seed=seed, code=app.at(int(clock())), current=PASSWORD)
    return app, secret_in(reply).split()


def test_an_invitation_goes_by_mail_and_tells_nothing_of_accounts(site, clock):
    manager, known = site.user("manager", "acme"), site.user("viewer", "bolt")
    manager.http.headers["host"] = "gatepost.test:666"
    for email in (NEW, known.email):
        reply = manager.post("/users", action="invite", email=email, role="member")
        assert f"The invitation is on its way to {email}" in text_in(reply)
        assert "token=" not in reply.text
        assert "gatepost.test" not in site.mail_to(email)[0]
    newcomer, link = site.visitor(), site.link_for(NEW)
    newcomer.sign_in(NEW, path=link)
    assert roles_of(site, NEW) == {"acme": "member"}
    assert site.visitor().get(link).status_code == 404

    link, holder = site.link_for(known.email), site.visitor()
    assert holder.sign_in(known.email, "a password of my own", link).status_code == 409
    assert not is_in(holder)
    known.post(link)
    assert roles_of(site, known.email) == {"acme": "member", "bolt": "viewer"}

    manager.post("/users", action="invite", email="late@example.com", role="viewer")
    clock.advance(invitations.DAYS * 86400)
    assert site.visitor().get(site.link_for("late@example.com")).status_code == 404


def test_without_mail_the_inviter_gets_the_link_and_no_reset_is_offered(open_site):
    site = open_site()
    email, link = site.user("manager", "acme").invite(role="viewer")
    site.visitor().sign_in(email, path=link)
    assert roles_of(site, email) == {"acme": "viewer"}
    assert "gatepost users recover" in site.visitor().post("/forgot", email=email).text
    assert site.mail_to(email) == []


def test_a_manager_changes_only_their_own_people(site):
    admin, manager, other = site.user(), site.user("manager", "acme"), site.user("manager", "bolt")
    for action, email, grant, status in (
        ("invite", NEW, {}, 403),
        ("invite", NEW, {"role": "administrator"}, 403),
        ("invite", NEW, {"role": "checker"}, 422),
        ("invite", NEW, {"role": "viewer", "workspace": "bolt"}, 404),
        ("role", manager.email, {"role": "administrator"}, 403),
        ("role", admin.email, {"role": "viewer"}, 404),
        ("role", other.email, {"role": "viewer"}, 404),
        ("remove", admin.email, {}, 404),
        ("remove", other.email, {}, 404),
        ("remove", manager.email, {}, 409),
    ):
        assert manager.post("/users", action=action, email=email, **grant).status_code == status, (
            action,
            grant,
        )
    people.set_role(site.services, other.email, Grant.checked("manager", "acme"))
    other.post("/users", action="invite", email=NEW, role="manager", workspace="acme")
    manager.post("/users", action="role", email=other.email, role="viewer")
    assert site.visitor().get(site.link_for(NEW)).status_code == 404
    manager.post("/users", action="remove", email=other.email)
    assert roles_of(site, other.email) == {"bolt": "manager"}


def test_removing_a_user_says_which_forms_still_mail_them(site):
    manager, leaver = site.user("manager", "acme"), site.user("member", "acme")
    for slug in ("acme", "bolt"):
        forms.create(site.services, {"slug": f"{slug}-quotes", "workspace": slug, "notify": [leaver.email]})
    told = text_in(manager.post("/users", action="remove", email=leaver.email))
    assert "still a recipient of acme-quotes." in told
    assert "bolt" not in told


def test_the_last_administrator_stays(services):
    users.create(services, NEW, PASSWORD, grant=Grant.checked("manager", "default"))
    assert users.setup_link(services)
    admin = users.create(services, "admin@example.com", PASSWORD)
    with pytest.raises(Conflict):
        people.remove(services, admin.email)
    with pytest.raises(Conflict):
        people.set_role(services, admin.email, Grant.checked("manager", "default"))
    people.set_role(services, NEW, Grant())
    people.remove(services, admin.email)
    assert [(user.email, user.admin) for user in users.listed(services)] == [(NEW, True)]


def test_a_reset_tells_nothing_works_once_and_expires(site, clock):
    user, visitor = site.user("viewer", "acme"), site.visitor()
    for _ in range(resets.MAX_BY_ACCOUNT + 1):
        replies = [visitor.post("/forgot", email=email) for email in (user.email, NEW)]
        assert len({(reply.status_code, text_in(reply)) for reply in replies}) == 1
    assert (replies[0].status_code, len(site.mail_to(user.email)), site.mail_to(NEW)) == (
        429,
        resets.MAX_BY_ACCOUNT,
        [],
    )
    clock.advance(resets.MINUTES * 60)
    assert visitor.get(site.link_for(user.email)).status_code == 404
    visitor.post("/forgot", email=user.email)
    link = site.link_for(user.email)
    assert visitor.post(link, password="short").status_code == 422
    visitor.post(link, password="a brand new password")
    assert (is_in(user), is_in(visitor), visitor.get(link).status_code) == (False, False, 404)
    visitor.sign_in(user.email, "a brand new password")
    assert is_in(visitor)


def test_a_password_alone_opens_nothing_and_each_code_works_once(site, clock):
    user = site.user("viewer", "acme")
    app, codes = set_up_app(user, clock)
    assert app.secret not in users.get(site.services, user.email).totp_seed

    def enter(code, wait=0):
        visitor = site.visitor()
        assert visitor.sign_in(user.email).url.path == "/console/login/code"
        assert not is_in(visitor)
        clock.advance(wait)
        visitor.post("/login/code", code=code or app.at(int(clock())))
        return is_in(visitor)

    assert [enter(None), enter(None, 30), enter(None), enter(None, 601)] == [False, True, False, False]
    assert [enter(codes[0].upper()), enter(codes[0]), enter("")] == [True, False, True]
    site.visitor().post("/forgot", email=user.email)
    site.visitor().post(site.link_for(user.email), password=PASSWORD)
    assert enter(codes[1])


def test_guessing_codes_is_stopped(services, clock):
    user, seed = users.create(services, NEW, PASSWORD), "A" * 32
    app = pyotp.TOTP(seed)
    codes = two_factor.turn_on(services, user, seed, app.at(int(clock())))
    user = users.get(services, NEW)
    for _ in range(two_factor.FAILURES_A_DAY // two_factor.FAILURES):
        for _ in range(two_factor.FAILURES):
            with pytest.raises(two_factor.WrongCode):
                two_factor.verify(services, user, "000000")
        with pytest.raises(Throttled):
            two_factor.verify(services, user, codes[0])
        clock.advance(900)
    with pytest.raises(Throttled):
        two_factor.verify(services, user, app.at(int(clock())))
    assert two_factor.verify(services, user, codes[0])


def test_an_administrator_may_require_it(site, clock):
    admin, user = site.user(), site.user("manager", "acme")
    admin.post("/users/two-factor", required="on")
    for reply in (admin.get("/users"), user.get(""), user.post("/new", name="Early")):
        assert reply.url.path == "/console/account/two-factor"
    assert site.services.forms.all() == []
    set_up_app(user, clock)
    assert is_in(user)
    assert user.post("/account", action="two-factor-off", current=PASSWORD).status_code == 409


def test_the_commands_add_a_client_and_recover_their_account(server):
    email = "locked-out@example.com"
    server.cli("users", "add", email, "--workspace", "default", "--role", "viewer", input=PASSWORD + "\n")
    with Owner(server) as user:
        user.sign_in(email)
        assert user.get("/users").status_code == 403
        set_up_app(user, time.time)
        link = server.cli("users", "recover", email).stdout.split()[-1]
        assert not is_in(user)
        user.post(link.partition("/console")[2], password="a brand new password")
        user.sign_in(email, "a brand new password")
        assert is_in(user)
