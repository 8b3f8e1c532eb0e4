from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from harness import chromium
from harness.site import NOT_AUTOMATED, USER_AGENT, Site, form_page
from harness.waiting import until

expect.set_options(timeout=60_000)
AXE = Path(__file__).parents[1] / "js/node_modules/axe-core/axe.min.js"
_WAIT_LONGER_FOR_A_TOKEN = "AbortSignal.timeout = AbortSignal.timeout.bind(AbortSignal, 50_000)"


# Not for the session: while Playwright runs it holds the thread's event loop, and `asyncio.run` would fail.
@pytest.fixture(scope="package")
def playwright():
    with sync_playwright() as running:
        yield running


@pytest.fixture(scope="package")
def browser(playwright):
    """Pages can tell that it is automated."""
    with closing(chromium.launch(playwright, shell=True)) as launched:
        yield launched


@pytest.fixture(scope="package")
def everyday_browser(playwright):
    with closing(chromium.launch(playwright, NOT_AUTOMATED, shell=True)) as launched:
        yield launched


@pytest.fixture
def whole_browser(playwright):
    """As `everyday_browser`, with what the headless shell lacks, such as autofill."""
    with closing(chromium.launch(playwright, NOT_AUTOMATED)) as launched:
        yield launched


@pytest.fixture(scope="package")
def site():
    with Site() as running:
        yield running


class Visit:
    """A page with a form of its own, and the posts that were made from it."""

    def __init__(self, page, form):
        self.page, self.form = page, form
        self.statuses, self.errors, self.requested = [], [], []
        self.status = page.locator("[data-gatepost-status]")
        page.on("response", lambda r: r.request.method == "POST" and self.statuses.append(r.status))
        page.on("request", lambda request: self.requested.append(request.url))
        self._unanswered = set()
        page.on("request", lambda r: r.method == "POST" and self._unanswered.add(r))
        page.on("response", lambda r: self._unanswered.discard(r.request))
        page.on("requestfailed", lambda r: self._unanswered.discard(r))
        page.on("pageerror", lambda error: self.errors.append(error))

    def write(self, message="Do you open on Sundays?"):
        self.page.locator("[name=message]").press_sequentially(message, delay=12)

    def send(self, message="Do you open on Sundays?"):
        self.write(message)
        self.page.click("#send")

    def sent(self):
        expect(self.status).to_have_attribute("data-gatepost-status", "success")

    def inbox(self, count=1):
        """The inbox, once it has `count` messages and nothing else is stored."""

        def filled():
            self.page.wait_for_timeout(10)
            return len(self.form.submissions("inbox")) >= count

        until(filled, 60)
        # The row is stored before the browser reports the reply. A test may also hold a reply back.
        for _ in range(200):
            self.page.wait_for_timeout(10)
            if not self._unanswered:
                break
        stored = self.form.submissions()
        assert [item["status"] for item in stored] == ["inbox"] * count
        return stored

    def findings(self):
        return [finding["id"] for finding in self.inbox()[0]["findings"]]

    def violations(self):
        self.page.evaluate(AXE.read_text())
        return self.page.evaluate("async () => (await axe.run()).violations.map((each) => each.id)")


@pytest.fixture
def visit(request, server, site):
    """Opens a form under `balanced` with `expect_script`. Timing is lenient unless the test sets it."""
    visits = []

    def open_page(
        policy=(), *, spec=(), robot=False, script=True, host="localhost", headers=None, context=(), **html
    ):
        form = server.form(policy={"expect_script": True, "min_seconds": 0, **dict(policy)}, **dict(spec))
        usual = "browser" if robot else "everyday_browser"
        browser = html.pop("browser", None) or request.getfixturevalue(usual)
        made = stack.enter_context(browser.new_context(user_agent=USER_AGENT, **dict(context)))
        made.add_init_script(_WAIT_LONGER_FOR_A_TOKEN)
        base = server.url if host == "localhost" else f"http://forms.test:{server.port}"
        prepare = html.pop("prepare", None)
        content = form_page(base + form.path, script=script and base, **html)
        visits.append(Visit(made.new_page(), form))
        if prepare:
            prepare(visits[-1].page)
        visits[-1].page.goto(site.add(content, host=host, headers=headers))
        return visits[-1]

    with ExitStack() as stack:
        yield open_page
    assert [error for one in visits for error in one.errors] == []
