"""A visitor and an owner in Chromium, with Gatepost under a path behind nginx."""

import html
import re
from urllib.parse import urljoin

import pytest

from harness.owner import PASSWORD, setup_link
from harness.proxies import Nginx
from tests.hosted import hosted_server, needs_nginx


@pytest.fixture(scope="module")
def hosted(tmp_path_factory):
    with hosted_server(tmp_path_factory.mktemp("hosted") / "data") as server:
        yield server


@pytest.fixture(params=[False, True], ids=["path kept", "path stripped"])
def site(request, hosted):
    with Nginx(hosted.url, port=hosted.public_port, strip=request.param):
        yield hosted.public_url


_LINK = re.compile(r'(?:href|src|action|formaction|data-place)="([^"#]+)')


def sign_in(page, server):
    page.goto(setup_link(server))
    if not page.locator("[name=password]").count():
        page.goto(f"{server.public_url}/console/login")
    page.fill("[name=email]", "owner@example.com")
    page.fill("[name=password]", PASSWORD)
    with page.expect_navigation():
        page.press("[name=password]", "Enter")


@needs_nginx
def test_a_visitor_and_an_owner_stay_under_the_path(hosted, site, browser):
    form = hosted.form(policy={"thresholds": {"suspicious": 1, "challenge": 1}, "expect_script": True})
    with browser.new_context() as context:
        page, strays = context.new_page(), []
        page.on("response", lambda reply: reply.status == 418 and strays.append(reply.url))
        page.set_content(
            f'<form method="post" action="{site}{form.path}" enctype="multipart/form-data">'
            '<input name="message" value="Are you open on Sunday?"><input type="file" name="plan"><button>'
        )
        page.set_input_files("[name=plan]", {"name": "plan.txt", "mimeType": "text/plain", "buffer": b"plan"})
        page.click("button")
        page.wait_for_url(f"{site}/**/thanks*")
        assert [event["outcome"] for event in form.events()].count("challenged") == 1

        sign_in(page, hosted)
        assert page.url.startswith(f"{site}/console")
        waiting, seen = [f"{site}/", f"{site}/console/forms/{form.slug}", f"{site}/api/v1/forms/"], set()
        while waiting:
            reply = context.request.get(url := waiting.pop())
            assert reply.status not in (418, 500), url
            if "text/html" in reply.headers.get("content-type", ""):
                for link in {urljoin(reply.url, html.unescape(one)) for one in _LINK.findall(reply.text())}:
                    if link.startswith("http://127.0.0.1"):
                        assert link.startswith(f"{site}/"), f"{link} on {url}"
                        if (path := link.partition("?")[0]) not in seen:
                            seen.add(path)
                            waiting.append(link)
        assert {f"{site}/console/doctor", f"{site}/console/submissions/{form.only('inbox')['id']}"} <= seen
        assert any("/console/files/" in path for path in seen)
        assert [url for url in strays if not url.endswith("favicon.ico")] == []
