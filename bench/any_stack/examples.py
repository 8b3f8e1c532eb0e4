"""The Next.js and PHP examples in Chromium: as a person, as a bot, and through a challenge."""

import os
import shutil
import subprocess

import httpx
from playwright.sync_api import expect, sync_playwright

from harness import chromium
from harness.engines import free_port
from harness.site import NOT_AUTOMATED, USER_AGENT

from .common import NPM_INSTALL, REAL, ROOT, SPAM, form_and_key, running


def php(server, folder):
    form, key = form_and_key(server)
    port, log = free_port(), folder / "php.log"
    command = ["php", "-S", f"127.0.0.1:{port}", "-t", ROOT / "examples/php"]
    with running(command, log, port, env=environment(server.url, form, key)) as url:
        visit("PHP", url, form, log)
        fields = {"email": "ada@example.org", "message": "Is there parking nearby?"}
        assert "Thank you" in httpx.post(url, data=fields, trust_env=False).text
        assert fields["message"] in log.read_text()
    with running(command, log, port, env=environment(server.url, form, "revoked")) as url:
        assert "Thank you" in httpx.post(url, data=fields, trust_env=False).text
        assert "Gatepost gave no verdict" in log.read_text() and fields["message"] in log.read_text()
    print("PHP: takes a post without JavaScript, and fails open with a line in its log.")


def nextjs(server, folder):
    form, key = form_and_key(server)
    for part in ("js", "examples/nextjs"):
        skipped = shutil.ignore_patterns("node_modules", ".next")
        shutil.copytree(ROOT / part, folder / part, ignore=skipped, dirs_exist_ok=True)
    port, log, next = free_port(), folder / "next.log", "node_modules/.bin/next"
    options = {"cwd": folder / "examples/nextjs", "env": environment(server.url, form, key)}
    subprocess.run(NPM_INSTALL, check=True, **options)
    subprocess.run([next, "build"], check=True, stdout=subprocess.DEVNULL, **options)
    with running([next, "start", "-H", "127.0.0.1", "-p", str(port)], log, port, **options) as url:
        visit("Next.js", url, form, log)


def environment(url, form, key):
    return os.environ | {
        "FORMS_URL": url,
        "FORMS_SLUG": form.slug,
        "FORMS_KEY": key,
        "NEXT_TELEMETRY_DISABLED": "1",
    }


def visit(name, url, form, log):
    def send(browser, text, trap=None):
        """The statuses of the page's posts, the stored row, and whether the application delivered it."""
        page = browser.new_context(user_agent=USER_AGENT, viewport={"width": 390, "height": 520}).new_page()
        statuses, before = [], log.read_text().count("Delivered:")
        page.on("response", lambda reply: reply.request.method == "POST" and statuses.append(reply.status))
        with page.expect_response("**/token?*"):
            page.goto(url)
        page.get_by_label("E-mail").press_sequentially("ada@example.org", delay=60)
        page.get_by_label("Message").press_sequentially(text, delay=30)
        if trap:
            page.locator("[name=_gotcha]").evaluate("(input, text) => input.value = text", trap)
        page.get_by_role("button").click()
        expect(page.get_by_role("status")).to_contain_text("Thank you", timeout=90_000)
        page.screenshot(path=log.with_suffix(".png"))
        (row,) = [row for row in form.submissions() if row["fields"]["message"] == text]
        return statuses, row["spam_reason"], log.read_text().count("Delivered:") - before

    with sync_playwright() as playwright:
        person, automated = chromium.launch(playwright, NOT_AUTOMATED), chromium.launch(playwright)
        assert (seen := send(person, REAL)) == ([200], None, 1), seen
        # A browser that says a program controls it is challenged, and passes.
        assert (seen := send(automated, "Do you open on Sundays?")) == ([428, 200], None, 1), seen
        assert (seen := send(automated, "Are dogs allowed?", trap="filled")) == ([200], "honeypot", 0), seen
        assert (seen := send(automated, SPAM)) == ([200], "content", 0), seen
    print(f"{name}: a person and a passed challenge are delivered once; a bot's trap hit and spam are held.")
