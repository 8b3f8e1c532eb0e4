"""Walks every route of the console and the API as each kind of caller, against the table in `allowed.py`.

The outsider is a manager of another workspace, and the checker is the key of the form that is asked for.
In a row, `?name` is a query parameter. `expect` is the status for those who are let in, where that is an
error, and `outsider` and `checker` are those callers' statuses, where they are not the usual refusal.
"""

import inspect
import re
import secrets
from functools import cached_property

from starlette.routing import Mount

from gatepost.engine.addresses import parse_address
from gatepost.server.manage import access
from gatepost.server.manage.accounts import invitations, keys, resets, sessions
from gatepost.server.manage.accounts import users as accounts
from gatepost.server.manage.delivery import mail_links
from gatepost.server.models.access import NOBODY, OPERATOR, Permission
from gatepost.server.store import schema, snapshot
from gatepost.server.web.api import app as api
from gatepost.server.web.console import routes as console
from gatepost.server.web.public import routes as public
from harness.owner import PASSWORD
from harness.stored import make_form
from tests.server.manage.accounts.allowed import ADMIN, ANYONE, API, CONSOLE, MANAGER, MEMBER, USER, VIEWER

RANKS = (ANYONE, USER, VIEWER, MEMBER, MANAGER, ADMIN)
PRIVATE = "for acme alone"
GRANTS = {role: (role, "acme") for role in (VIEWER, MEMBER, MANAGER)} | {
    ADMIN: (),
    "outsider": (MANAGER, "bolt"),
}
# The server's own notes, which any request may touch.
VOLATILE = (schema.checkpoints, schema.counters, schema.notices)


def routes_of(site):
    """As `METHOD /path`, from the application's own router. Only the routes for visitors are left out."""
    for_visitors = {route.path for route in public.routes(site.services)}
    found = []
    inside_middleware = inspect.getclosurevars(site.app).nonlocals["app"]
    for route in inspect.getclosurevars(inside_middleware).nonlocals["site"].routes:
        if isinstance(route, Mount):
            found += inspect.getclosurevars(route.app).nonlocals["api"].routes
        elif route.path not in for_visitors:
            found.append(route)
    return {f"{method} {route.path}" for route in found for method in route.methods - {"HEAD"}}


class Things:
    """One of everything in `acme`, each made when a request first names it."""

    password, name, rest, workspaces = PASSWORD, "console.css", "account/", "acme"

    page = "forms.md"

    def __init__(self, site):
        self.site, self.services, self.new = site, site.services, f"n{secrets.token_hex(4)}"

    def __getitem__(self, name):
        return getattr(self, name)

    @cached_property
    def forms(self):
        slug = f"acme-{secrets.token_hex(4)}"
        return make_form(self.services, slug, workspace="acme", notify=["owner@example.com"]).spec.slug

    @cached_property
    def submissions(self):
        fields, files = {"email": "ada@example.org", "message": PRIVATE}, {"cv": ("cv.txt", PRIVATE.encode())}
        return self.site.client().post(f"/f/{self.forms}", data=fields, files=files).json()["id"]

    def _its(self, table):
        query = table.select().where(table.c.submission_id == self.submissions)
        with self.services.db.read() as connection:
            return connection.execute(query).one().id

    @property
    def files(self):
        return self._its(schema.files)

    @property
    def deliveries(self):
        return self._its(schema.deliveries)

    @cached_property
    def keys(self):
        return keys.create(self.services, PRIVATE, VIEWER, "acme")["id"]

    @cached_property
    def email(self):
        return self.site.user(VIEWER, "acme").email

    @property
    def token(self):
        link = mail_links.url(self.services, mail_links.Purpose.SPAM, "owner@example.com", self.submissions)
        return link.rpartition("/")[2]

    @property
    def reset(self):
        return resets.recover(self.services, accounts.get(self.services, self.email)).partition("=")[2]

    @property
    def invitation(self):
        grant = accounts.Grant.checked(VIEWER, "acme")
        return invitations.invite(self.services, f"{self.new}@example.com", grant).path.partition("=")[2]


def expected(route, row, caller):
    """The status of a refusal, or None if the caller is let in."""
    weakest, values = row
    if weakest == ANYONE or (weakest == USER and caller != "nobody"):
        return None
    if caller == "nobody":
        return 303 if route in CONSOLE else 401
    if caller == "checker":
        return values.get(caller, 403)
    if caller == "outsider":
        return values.get(caller, 403 if weakest == ADMIN and "{" not in route else 404)
    return None if RANKS.index(caller) >= RANKS.index(weakest) else 403


def prepared(route, values, things):
    method, path = route.split()
    path = re.sub(r"/(forms|submissions|files|deliveries|workspaces|keys)/\{\w+\}", r"/\1/{\1}", path)
    sent = {k: v.format_map(things) for k, v in values.items() if k not in ("expect", "outsider", "checker")}
    query = {name[1:]: sent.pop(name) for name in list(sent) if name.startswith("?")}
    return method, "http://gatepost.test" + path.replace(":path", "").format_map(things), query, sent


def everything_stored(services):
    with services.db.read() as connection:
        tables = [table for table in snapshot.tables() if table not in VOLATILE]
        return {table.name: connection.execute(table.select()).all() for table in tables}


def walk(site, table, callers, send):
    faults = []
    for route, row in table.items():
        row = (row, {}) if isinstance(row, str) else row
        things = Things(site)
        refused = {caller: status for caller in callers if (status := expected(route, row, caller))}
        request = prepared(route, row[1], things)
        for caller, status in refused.items():
            ready = send(caller, things, *request)
            before = everything_stored(site.services)
            reply = ready()
            leaked = PRIVATE in reply.text or (
                caller == "outsider" and "acme-" in reply.text and status == 200
            )
            if reply.status_code != status or leaked or everything_stored(site.services) != before:
                faults.append((route, caller, reply.status_code, f"should be refused with {status}"))
            if caller == "nobody" and status == 303:
                assert reply.headers["location"].startswith("/console/login"), route
        for caller in [caller for caller in callers if caller not in refused]:
            if not route.startswith("GET"):
                request = prepared(route, row[1], things := Things(site))
            reply = send(caller, things, *request)()
            sent_away = (
                "/login" in reply.headers.get("location", "") and row[0] != ANYONE and "logout" not in route
            )
            if sent_away or max(reply.status_code, 399) != row[1].get("expect", 399):
                faults.append((route, caller, reply.status_code, "should be let in"))
    assert faults == []


def test_the_table_has_every_route_and_no_other(site):
    assert routes_of(site) == {*CONSOLE, *API}


def test_the_console(site, monkeypatch):
    # No worker runs here, so a test mail would be waited for in vain.
    monkeypatch.setattr("gatepost.server.web.console.forms.settings._TEST_SECONDS", 0)
    users = {caller: accounts.get(site.services, site.user(*GRANTS[caller]).email) for caller in GRANTS}

    def send(caller, things, method, url, query, data):
        http = site.client()
        token = (
            sessions.start(site.services, users[caller], "", parse_address(""))
            if caller in users
            else "guest"
        )
        http.cookies.set("gatepost_session" if caller in users else "gatepost_guest", token)
        data = {**data, "csrf": site.services.keys.hash(f"csrf {token}")} if method == "POST" else None
        return lambda: http.request(method, url, params=query, data=data)

    walk(site, CONSOLE, ["nobody", *GRANTS], send)


def test_the_api(site):
    clients = {caller: site.api(*GRANTS[caller]) for caller in GRANTS} | {"nobody": site.client()}

    def send(caller, things, method, url, query, body):
        http = clients.get(caller) or site.api("checker", form=things.forms)
        http.get("/keys")  # A key's first use is written down.
        return lambda: http.request(method, url, params=query, json=body or None)

    walk(site, API, ["nobody", "checker", *GRANTS], send)


def test_a_route_that_declares_nothing_is_closed_even_to_an_administrator(open_site, monkeypatch):
    def router(services, build=api.router):
        routes = build(services)
        routes.get("/forgotten")(lambda: PRIVATE)
        return routes

    def show(request):
        return request.page("inbox/privacy", found=None)

    added = (console.Page("/forgotten", get=show), console.Page("/notes/{id}", Permission.READ, show))
    monkeypatch.setattr(api, "router", router)
    monkeypatch.setattr(console, "PAGES", (*added, *console.PAGES))
    site = open_site()
    assert site.api().get("/forgotten").status_code == 403
    assert [site.user().get(path).status_code for path in ("/forgotten", "/notes/1")] == [403, 403]
    new = {"GET /api/v1/forgotten", "GET /console/forgotten", "GET /console/notes/{id}"}
    assert routes_of(site) - {*CONSOLE, *API} == new


def test_no_request_runs_as_the_operator_in_any_thread_or_stream(site, monkeypatch):
    things, user, key, visitor = (
        Things(site),
        site.user(VIEWER, "acme"),
        site.api(VIEWER, "acme"),
        site.visitor(),
    )
    assert things.submissions
    seen, read = [], site.services.db.read
    monkeypatch.setattr(site.services.db, "read", lambda: (seen.append(access.current()), read())[1])
    for client in (user, key):
        assert PRIVATE in client.get(f"/forms/{things.forms}/export").text
    key.get("http://gatepost.test/metrics").raise_for_status()
    visitor.post("/forgot", email=user.email).raise_for_status()
    assert OPERATOR not in seen
    assert {actor.name.split()[0] for actor in seen} == {NOBODY.name, user.email, "key"}
