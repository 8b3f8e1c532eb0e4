"""Simulated bots and people, with real messages, against our own server on loopback."""

import argparse
import asyncio
import contextlib
import itertools
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import httpx
from playwright.async_api import async_playwright

from bench.gauntlet import browsers, messages, programs
from harness import chromium
from harness.server import Server, fresh_address
from harness.site import NOT_AUTOMATED, USER_AGENT, Site, form_page
from training.corpus import DEFAULT_CORPUS

# `verified` is left out: its figures would be those of the stand-in for Turnstile.
PRESETS = {
    "balanced+script": {"policy": {"expect_script": True}},
    **{name: {"preset": name} for name in ("balanced", "adaptive", "layered", "silent", "personal")},
}
_TABS, _CLIENTS = 5, 100
_serial = itertools.count(1)


class Sender(NamedTuple):
    name: str
    act: Callable
    is_bot: bool = False
    context: dict | None = None
    """Options of its browser context. None for a program with no browser."""
    neighbours: int = 1
    """How many share an address."""


_DISGUISED = {"user_agent": USER_AGENT}
SENDERS = (
    Sender("direct POST", programs.direct_post, True),
    Sender("form filler", programs.form_filler, True),
    Sender("token harvester", programs.token_harvester, True),
    Sender("plain headless Chromium", browsers.headless, True, {}),
    Sender("hidden, slow Chromium", browsers.mouse, True, _DISGUISED),
    Sender("harvester that forges signals", programs.signal_forger, True),
    Sender("mouse", browsers.mouse, context=_DISGUISED),
    Sender("keyboard only", browsers.keyboard, context=_DISGUISED),
    Sender("touch", browsers.touch, context=_DISGUISED | {"has_touch": True}),
    Sender("autofill", browsers.autofill, context=_DISGUISED),
    Sender(
        "paste", browsers.paste, context=_DISGUISED | {"permissions": ["clipboard-read", "clipboard-write"]}
    ),
    Sender("no JavaScript", browsers.mouse, context=_DISGUISED | {"java_script_enabled": False}),
    Sender("shared address", browsers.mouse, context=_DISGUISED, neighbours=15),
    # Quick enough to send every real message, which is what shows a rare mistake about the text.
    Sender("signals simulated, no browser", programs.signal_forger),
)


class Target:
    """One form, and the owner's page that has the spec's snippet."""

    def __init__(self, server, site, preset):
        self.form = server.form(**PRESETS[preset])
        self.action = self.form.url
        self.token = f"{server.url}/token?form={self.form.slug}"
        html = form_page(self.action, script=server.url)
        # Under `personal`, `website` is the trap, so the page does not ask for one.
        self.unasked = "website" if preset == "personal" else None
        self.page = site.add(re.sub("<label>Website.*", "", html) if self.unasked else html)


@contextlib.asynccontextmanager
async def equipment(sender, chromiums):
    """The HTTP clients or the tabs among which a sender's visits are shared out."""
    async with contextlib.AsyncExitStack() as stack:
        if sender.context is None:
            clients = (httpx.AsyncClient(timeout=120, trust_env=False, verify=False) for _ in range(_CLIENTS))
            yield [await stack.enter_async_context(client) for client in clients]
        else:
            browser = chromiums["user_agent" in sender.context]
            context = await browser.new_context(viewport={"width": 400, "height": 300}, **sender.context)
            await stack.enter_async_context(context)
            context.set_default_timeout(120_000)
            yield [await context.new_page() for _ in range(_TABS)]


async def send_all(sender, tools, target, visits):
    """Returns how many had to answer a question."""
    left, asked = iter(visits), []

    async def work(tool):
        for address, fields in left:
            if sender.context is None:
                tool.headers["x-forwarded-for"] = address
                await sender.act(tool, target, fields)
            else:
                await tool.set_extra_http_headers({"x-forwarded-for": address})
                await tool.goto(target.page)
                await sender.act(tool, fields)
                asked.append(await browsers.see_it_through(tool))

    await asyncio.gather(*map(work, tools))
    return sum(asked)


def plan(sender, target, texts):
    """(address, fields) of each visit. The mailbox tells its row from the others."""
    visits = []
    for index, written in enumerate(texts):
        address = visits[-1][0] if index % sender.neighbours else fresh_address()
        fields = written | {"email": f"sam{next(_serial)}@example.org"}
        visits.append((address, {n: text for n, text in fields.items() if text and n != target.unasked}))
    return visits


def report(preset, sender, target, visits, asked):
    mailboxes = {fields["email"] for _, fields in visits}
    rows = [row for row in target.form.submissions() if row["fields"].get("email") in mailboxes]
    inbox = sum(row["status"] == "inbox" for row in rows)
    for_text = sum(row["spam_reason"] == "content" for row in rows)
    solved = sum(any(finding["id"] == "captcha-passed" for finding in row["findings"]) for row in rows)
    cells = [preset, f"{'bot' if sender.is_bot else 'person'}: {sender.name}", len(visits)]
    cells += [f"{inbox} ({inbox / len(visits):.1%})", for_text, len(rows) - inbox - for_text]
    print("|", " | ".join(map(str, [*cells, len(visits) - len(rows), solved, asked])), "|", flush=True)


async def run(server, site, options):
    spam, ham = map(itertools.cycle, messages.pools(options.corpus))
    print(
        "The traffic is simulated. The messages are real, from sources that the model was not trained on.\n"
    )
    print(
        "| Preset | Sender | Sent | Inbox | Held for its text | Held otherwise | Not stored "
        "| Passed a challenge | Had to act |\n|---|---|" + "--:|" * 7
    )
    async with async_playwright() as playwright:
        chromiums = [await chromium.launch(playwright), await chromium.launch(playwright, NOT_AUTOMATED)]
        targets = {preset: Target(server, site, preset) for preset in options.presets}
        for sender in (sender for sender in SENDERS if options.only in sender.name):
            count = options.posts if sender.context is None else options.visits
            texts = list(itertools.islice(spam if sender.is_bot else ham, count))
            async with equipment(sender, chromiums) as tools:
                for preset, target in targets.items():
                    visits = plan(sender, target, texts)
                    report(preset, sender, target, visits, await send_all(sender, tools, target, visits))


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.gauntlet", description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=DEFAULT_CORPUS)
    parser.add_argument("--presets", nargs="+", choices=PRESETS, default=list(PRESETS))
    parser.add_argument("--posts", type=int, default=700, help="for each sender with no browser")
    parser.add_argument("--visits", type=int, default=30, help="for each sender in Chromium")
    parser.add_argument("--only", default="", help="just the senders whose name holds this")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, Server(Path(scratch, "data")) as server, Site() as site:
        asyncio.run(run(server, site, options))


if __name__ == "__main__":
    main()
