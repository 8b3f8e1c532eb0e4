"""An owner's site on another origin than the server, and what a visitor's browser does there."""

import re
import secrets
from html.parser import HTMLParser

import altcha

from .http import Loopback

NOT_AUTOMATED = "--disable-blink-features=AutomationControlled"
"""Chromium's switch that clears `navigator.webdriver`, as it is in a person's browser."""
USER_AGENT = (
    "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/156.0.0.0 Safari/537.36"
)
NAME_BOX = "document.querySelector('[name=name]')"
INPUTS = """
<label>Name <input name="name" autocomplete="name"></label>
<label>E-mail <input name="email" autocomplete="email"></label>
<label>City <input name="city" autocomplete="address-level2"></label>
<label>Website <input name="website"></label>
<label>Message <textarea name="message"></textarea></label>
"""


def form_page(action, *, script=None, attributes="", extra="", head=""):
    """`script` is the server's address. Without it the form is bare."""
    tag = f'<script src="{script}/embed.js" defer></script>' if script else ""
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>Contact</title>{head}'
        f'<main><h1>Contact</h1><form data-gatepost action="{action}" method="post" {attributes}>'
        f'{INPUTS}{extra}<button id="send">Send</button></form></main>{tag}'
    )


class Site(Loopback):
    def __init__(self):
        self._pages = {}

    def add(self, content, *, path=None, host="localhost", headers=None):
        """A host under `.test` makes it plain HTTP in the browser's eyes: no secure context."""
        path = path or f"/{secrets.token_hex(5)}"
        media = "text/javascript" if path.endswith("js") else "text/html"
        self._pages[path] = {"content-type": media, **(headers or {})}, content.encode()
        return f"http://{host}:{self.port}{path}"

    def answer(self, method, path, headers, body):
        other = {"content-type": "text/html"}, b"<h1>Another page</h1>"
        return 200, *self._pages.get(path.partition("?")[0], other)


class PageForm(HTMLParser):
    """A page's form, as a client with no JavaScript reads it."""

    def __init__(self, html):
        super().__init__()
        self.action = ""
        self.hidden = {}
        self.boxes = []
        """The names of the inputs that take text, traps included."""
        shown = re.search(r"<strong>(\d+)</strong>", html)
        self.number = shown and shown[1]
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        if tag == "form":
            self.action = attrs.get("action", "")
        elif attrs.get("type") == "hidden":
            self.hidden[attrs["name"]] = attrs.get("value", "")
        elif tag in ("input", "textarea") and attrs.get("type") != "file":
            self.boxes.append(attrs["name"])

    def answered(self, number=None):
        """What a person posts from a challenge page."""
        return self.hidden | {"_gatepost_answer": number or self.number}


def saved_address(name, email):
    """A profile for the DevTools command `Autofill.trigger`."""
    values = {
        "NAME_FULL": name,
        "EMAIL_ADDRESS": email,
        "ADDRESS_HOME_CITY": "Leeds",
        "COMPANY_NAME": "Example Ltd",
        "PHONE_HOME_WHOLE_NUMBER": "5550100",
    }
    return {"fields": [{"name": key, "value": value} for key, value in values.items()]}


def solve(puzzle):
    """The token that answers the built-in CAPTCHA."""
    challenge = altcha.Challenge.from_dict(puzzle)
    return altcha.Payload(challenge, altcha.solve_challenge(challenge)).to_base64()
