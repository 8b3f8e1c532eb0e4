"""Someone at the console, without a browser: a cookie jar, and the CSRF token of the page last seen."""

import re
import secrets
from html import unescape
from html.parser import HTMLParser

from harness.server import fresh_address, http_client

PASSWORD = "a long enough password"


class Owner:
    def __init__(self, server, address=None):
        self.server = server
        headers = {"x-forwarded-for": address or fresh_address()}
        self.http = http_client(server.url, headers=headers)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.http.close()

    def get(self, path, **params):
        return self.http.get(f"/console{path}", params=params or None, follow_redirects=True)

    def post(self, path, data=None, **more):
        token = re.search(r'name="csrf" value="(\w+)"', self.get("/account").text)[1]
        data = {"csrf": token, **(data or {}), **more}
        return self.http.post(f"/console{path}", data=data, follow_redirects=True)

    def sign_in(self, email, password=PASSWORD, path="/login"):
        self.email = email
        return self.post(path, email=email, password=password)

    def set_up(self, email="owner@example.com"):
        return self.sign_in(email, path=setup_link(self.server).partition("/console")[2])

    def invite(self, **grant):
        """A new user's address, and the path of their link. `grant` is a `role` and a `workspace`."""
        email = f"user-{secrets.token_hex(4)}@example.com"
        return email, secret_in(self.post("/users", action="invite", email=email, **grant)).partition(
            "/console"
        )[2]

    def save(self, path, changes, without=(), **more):
        """Post a settings page back as a browser would, with some values changed and some boxes cleared."""
        data = controls_in(self.get(path)) | changes | more
        return self.post(path, {name: value for name, value in data.items() if name not in without})

    def share_session(self, context):
        value = self.http.cookies["gatepost_session"]
        context.add_cookies(
            [{"name": "gatepost_session", "value": value, "url": f"{self.server.url}/console/"}]
        )


def setup_link(server):
    return re.search(r"http://\S+/setup\?token=\S+", server.output)[0]


def secret_in(reply):
    return unescape(re.search(r'<pre id="secret"[^>]*>(.*?)</pre>', reply.text, re.DOTALL)[1])


def listed_ids(reply):
    return re.findall(r'class="row-link" href="/console/submissions/(\w+)', reply.text)


def text_in(reply):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", reply.text)).split())


def controls_in(reply):
    parser = _Controls()
    parser.feed(reply.text)
    return parser.values


class _Controls(HTMLParser):
    """What a browser would post for the settings on a page."""

    def __init__(self):
        super().__init__()
        self.values, self._open, self._taking = {}, None, False

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name = given.get("name")
        if tag == "option":
            if self._open and "selected" in given:
                self.values[self._open] = given["value"]
        elif not (given.get("id", "").startswith("set-") or name in ("preset", "version")):
            self._open = None
        elif tag != "input":
            self.values[name], self._open, self._taking = "", name, tag == "textarea"
        elif given["type"] not in ("checkbox", "radio"):
            self.values[name] = given.get("value", "")
        elif "checked" in given:
            self.values[name] = given.get("value", "on")

    def handle_data(self, data):
        if self._taking:
            self.values[self._open] = data.replace("\n", "\r\n")

    def handle_endtag(self, tag):
        self._taking = False


def snippet(owner, form, kind):
    """The HTML that the Install page offers for this kind of form."""
    page = owner.get(f"/forms/{form.slug}/install", kind=kind)
    return unescape(re.search(r'<pre id="html"[^>]*>(.*?)</pre>', page.text, re.DOTALL)[1])
