import pytest

from gatepost.engine.addresses import parse_address
from gatepost.server.errors import Conflict, Invalid, NotFound
from gatepost.server.manage.accounts import people, sessions, users
from gatepost.server.manage.accounts.passwords import Throttled
from harness.owner import PASSWORD, Owner, secret_in
from harness.server import fresh_address

HERE = parse_address("203.0.113.5")


def token_of(link):
    return link.partition("token=")[2]


def is_in(visitor):
    return visitor.get("/account").url.path == "/console/account"


def test_a_setup_link_expires_and_all_die_with_the_first_owner(services, clock):
    stale = token_of(users.setup_link(services))
    clock.advance(users.SETUP_HOURS * 3600)
    first, second = (token_of(users.setup_link(services)) for _ in range(2))
    with pytest.raises(NotFound):
        users.create(services, "a@example.com", PASSWORD, stale)
    with pytest.raises(Invalid, match="10 to"):
        users.create(services, "a@example.com", "short", first)
    user = users.create(services, " A@Example.com", PASSWORD, first)
    assert user.email == "a@example.com"
    assert user.password_hash.startswith("$argon2id$v=19$m=19456,t=2,p=1$")
    for token in (first, second, ""):
        with pytest.raises(NotFound):
            users.create(services, "b@example.com", PASSWORD, token)
    assert users.setup_link(services) is None
    with pytest.raises(Conflict, match="last user"):
        people.remove(services, user.email)


def test_a_session_expires_and_none_starts_on_a_password_since_reset(services, clock):
    user = users.create(services, "a@example.com", PASSWORD)
    token = sessions.start(services, user, "", HERE)
    clock.advance(sessions.DAYS * 86400 - 1)
    assert sessions.user_of(services, token) == user
    clock.advance(1)
    assert sessions.user_of(services, token) is None
    users.set_password(services, user, "another long password")
    with pytest.raises(sessions.WrongPassword):
        sessions.start(services, user, "", HERE)


def test_guesses_lock_the_account_but_not_its_known_browser(services, clock):
    user = users.create(services, "a@example.com", PASSWORD)
    for _ in range(sessions.FAILURES_BY_ACCOUNT):
        with pytest.raises(sessions.WrongPassword):
            sessions.authenticate(services, "A@example.com", "wrong", parse_address(fresh_address()))
    for device in ("", "made.up"):
        with pytest.raises(Throttled):
            sessions.authenticate(services, user.email, PASSWORD, HERE, device)
    assert sessions.authenticate(services, user.email, PASSWORD, HERE, sessions.device_token(services, user))
    clock.advance(sessions.WINDOW_SECONDS)
    assert sessions.authenticate(services, user.email, PASSWORD, HERE) == user


def test_one_address_cannot_try_account_after_account(server, owner, stranger):
    tries = [stranger.sign_in(f"nobody{n}@example.com") for n in range(sessions.FAILURES_BY_IP)]
    assert {reply.status_code for reply in tries} == {403}
    assert stranger.sign_in(owner.email).status_code == 429
    with Owner(server) as elsewhere:
        elsewhere.sign_in(owner.email)
        assert is_in(elsewhere)


def test_an_invitation_works_once_and_not_after_its_withdrawal(owner, stranger):
    email, withdrawn = owner.invite()
    owner.post("/users", action="withdraw", email=email)
    assert stranger.sign_in(email, path=withdrawn).status_code == 404
    email, link = owner.invite()
    assert email in stranger.sign_in("other@example.com", path=link).text
    assert is_in(stranger)
    assert stranger.get(link).status_code == 404


def test_a_removed_user_is_out_at_once_with_their_invitations(owner, colleague, stranger):
    _, link = colleague.invite()
    assert colleague.post("/users", action="remove", email=colleague.email).status_code == 409
    owner.post("/users", action="remove", email=colleague.email)
    assert not is_in(colleague)
    assert stranger.get(link).status_code == 404


def test_signing_out_ends_the_session_on_the_server(colleague, stranger):
    stranger.http.cookies.update(colleague.http.cookies)
    assert is_in(stranger)
    colleague.post("/logout")
    assert not is_in(stranger)


def test_another_session_can_be_ended(colleague, stranger):
    stranger.sign_in(colleague.email)
    id = colleague.get("/account").text.partition('name="id" value="')[2].partition('"')[0]
    colleague.post("/account", action="end", id=id)
    assert (is_in(colleague), is_in(stranger)) == (True, False)


def test_a_new_password_needs_the_old_and_ends_other_sessions(colleague, stranger):
    stranger.sign_in(colleague.email)
    change = {"action": "password", "password": "a different password"}
    assert colleague.post("/account", change, current="wrong").status_code == 403
    assert is_in(stranger)
    colleague.post("/account", change, current=PASSWORD)
    assert (is_in(colleague), is_in(stranger)) == (True, False)


def test_the_command_resets_a_password(server, colleague):
    server.cli("users", "reset-password", colleague.email, input="reset from the shell\n")
    assert not is_in(colleague)
    assert colleague.sign_in(colleague.email).status_code == 403
    colleague.sign_in(colleague.email, "reset from the shell")
    assert is_in(colleague)


def test_an_api_key_is_shown_once_and_can_be_revoked(server, owner):
    key = secret_in(owner.post("/keys", action="create", name="shown once"))
    assert key not in owner.get("/keys").text
    auth = {"authorization": f"Bearer {key}"}
    listed = server.http.get("/api/v1/keys", headers=auth).json()["items"]
    owner.post("/keys", action="revoke", id=next(one["id"] for one in listed if one["name"] == "shown once"))
    assert server.http.get("/api/v1/keys", headers=auth).status_code == 401
