import re

import pytest

from gatepost.server.web.console.routes import PAGES
from harness.owner import PASSWORD
from harness.smtp import new_mailbox

PRIVATE = "for the owner's eyes only"


@pytest.fixture(scope="module")
def stocked(server):
    """A form with one of everything, and a way to aim any route at it."""
    form = server.form(notify=[new_mailbox()])
    id = form.post({"message": PRIVATE}, files={"cv": ("cv.txt", PRIVATE.encode())}).json()["id"]
    ids = {"files": form.only()["files"][0]["url"][-26:], "deliveries": form.settled(id)[0]["id"]}

    def aim(path):
        if path.startswith("/workspaces"):
            return path.replace("{slug}", "default")
        path = path.replace("{page}", "forms.md")
        own = next((value for kind, value in ids.items() if kind in path), id)
        return re.sub(r"\{[^}]+\}", own, path.replace("{slug}", form.slug))

    return form, aim


def state(form):
    return form.read(), form.only(), form.deliveries(form.only()["id"])


def test_every_console_route_is_closed_to_a_stranger(stocked, stranger):
    form, aim = stocked
    before = state(form)
    assert [page.path for page in PAGES if page.open] == [
        "/login",
        "/login/code",
        "/forgot",
        "/reset",
        "/setup",
    ]
    token = re.search(r'name="csrf" value="(\w+)"', stranger.get("/login").text)[1]
    data = {"csrf": token, "action": "delete", "id": form.only()["id"], "confirm": form.slug}
    for page in (page for page in PAGES if not page.open):
        for method, handler in (("GET", page.get), ("HEAD", page.get), ("POST", page.post)):
            for cookie in ({}, {"cookie": "gatepost_session=made-up"}) if handler else ():
                reply = stranger.http.request(method, f"/console{aim(page.path)}", data=data, headers=cookie)
                assert (reply.status_code, reply.content) == (303, b""), (method, page.path)
                assert reply.headers["location"].startswith("/console/login")
    assert stranger.get("/setup").status_code == 404
    assert stranger.sign_in("intruder@example.com", path="/setup?token=made-up").status_code == 404
    assert state(form) == before


def test_every_api_route_is_closed_to_a_stranger_and_to_a_session_cookie(server, stocked, owner):
    _, aim = stocked
    paths = server.http.get("/api/v1/openapi.json").json()["paths"]
    assert len(paths) > 10
    cookie = {"cookie": f"gatepost_session={owner.http.cookies['gatepost_session']}"}
    for path, methods in {**paths, "/metrics": ["get"]}.items():
        for method in methods:
            for headers in ({}, {"authorization": "Bearer gp_made-up"}, cookie):
                assert server.http.request(method, aim(path), headers=headers).status_code == 401, path


def test_every_post_needs_its_own_sessions_token(stocked, owner, colleague):
    form, aim = stocked
    before = state(form)
    own, foreign = (
        re.search(r'"csrf" value="(\w+)"', one.get("/keys").text)[1] for one in (owner, colleague)
    )
    data = {"action": "delete", "id": form.only()["id"], "confirm": form.slug}
    for page in (page for page in PAGES if page.post):
        for token, site in (("", "same-origin"), ("é", "none"), (foreign, "same-origin"), (own, "same-site")):
            url, headers = f"/console{aim(page.path)}", {"sec-fetch-site": site}
            assert owner.http.post(url, data=data | {"csrf": token}, headers=headers).status_code == 403, url
    assert state(form) == before


def test_no_get_changes_anything_and_each_has_a_strict_policy(stocked, owner):
    form, aim = stocked
    before = state(form)
    for page in PAGES:
        reply = owner.get(aim(page.path), action="delete", id=form.only()["id"], confirm=form.slug)
        assert reply.status_code == (
            200 if page.get and page.path not in ("/setup", "/reset", "/{rest:path}") else 404
        )
        policy = reply.headers["content-security-policy"]
        assert policy.startswith("default-src 'none'")
        assert "unsafe" not in policy
        assert reply.headers["cache-control"] == "no-store"
    assert state(form) == before


def test_links_in_mail_lead_back_after_signing_in(stocked, owner, stranger):
    form, _ = stocked
    for link in (f"/console/submissions/{form.only()['id']}", form.only()["files"][0]["url"]):
        login = stranger.http.get(link, headers={"accept": "text/html"}, follow_redirects=True).url
        reply = stranger.sign_in(owner.email, path=login.raw_path.decode().removeprefix("/console"))
        assert "eyes only" in reply.text
        stranger.post("/logout")
    assert reply.headers["content-disposition"].startswith("attachment")


@pytest.mark.parametrize(
    "place", ["//a.example", "https://a.example", "/console/../\\a.example", "/console\n"]
)
def test_signing_in_leads_nowhere_else(owner, place):
    assert owner.http.get("/console/login", params={"next": place}).headers["location"] == "/console"


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_the_cookie_is_secure_behind_https(owner, stranger, scheme):
    token = re.search(r'name="csrf" value="(\w+)"', stranger.get("/login").text)[1]
    data = {"csrf": token, "email": owner.email, "password": PASSWORD}
    reply = stranger.http.post("/console/login", data=data, headers={"x-forwarded-proto": scheme})
    cookie = next(one for one in reply.headers.get_list("set-cookie") if one.startswith("gatepost_session"))
    assert {"HttpOnly", "SameSite=lax", "Path=/console"} <= set(cookie.split("; "))
    assert ("Secure" in cookie.split("; ")) == (scheme == "https")


def test_nonsense_gets_an_answer_and_never_a_crash(stocked, owner, stranger):
    form, aim = stocked
    names = (
        "status cursor q reason from to tz days in format after action id email name mailbox back url kind "
        "workspace role form code seed"
    )
    for junk in ("\0'\"<", "9" * 40, "0001-01-01", "9999-12-31"):
        for name in names.split():
            for path in ("", "/log"):
                assert owner.get(f"/forms/{form.slug}{path}", **{name: junk}).status_code < 500, (name, junk)
        everything = dict.fromkeys([*names.split(), "seconds", "origin", "address", "preset", "slug"], junk)
        for page in PAGES:
            if page.post and not page.path.endswith(
                ("/logout", "/start", "/new", "/settings", "/copy", "/workspaces", "/workspaces/{slug}")
            ):
                assert owner.post(aim(page.path), everything).status_code < 500, (page.path, junk)
    assert stranger.http.post("/console/login", content=b"x" * 20_000).status_code == 413
