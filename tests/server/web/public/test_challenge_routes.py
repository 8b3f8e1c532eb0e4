"""The token, puzzle and challenge routes over plain HTTP, as bots and people with no JavaScript meet them."""

import pytest

from gatepost.integrations.protected_form import ProtectedForm, RequestData
from harness.server import fresh_address
from harness.site import PageForm, solve
from tests.integrations.common import MESSAGE, PITCH

PAGE = {"accept": "text/html"}
SCRIPT = {"x-abuse-signals": "{}"}


@pytest.fixture
def strict(server):
    return lambda **spec: server.form(policy={"expect_script": True}, **spec)


def reasons(form):
    return [row["spam_reason"] for row in form.submissions()]


def test_the_token_route_is_open_uncached_and_holds_no_secret(server, vendor):
    form = server.form(preset="verified", policy={"captcha": {"secret": vendor.SECRET, "site_key": "site"}})
    reply = server.http.get("/token", params={"action": form.path})
    assert (reply.headers["cache-control"], reply.headers["access-control-allow-origin"]) == ("no-store", "*")
    assert (reply.json()["always"], reply.json()["challenge"]["site_key"]) == (True, "site")
    assert vendor.SECRET not in reply.text
    for query in ("", "form=nothing", "action=/f/nothing", "action=%ff&after=%00"):
        missing = server.http.get(f"/token?{query}")
        assert (missing.status_code, missing.headers["access-control-allow-origin"]) == (404, "*")


def test_a_caller_who_cannot_answer_gets_the_ordinary_success(strict):
    form = strict()
    assert (form.post(MESSAGE).json()["ok"], reasons(form)) == (True, ["challenge"])


def test_a_solved_puzzle_works_once_on_its_own_form_and_never_for_spam(strict):
    form, other, ip = strict(), strict(), fresh_address()
    asked = form.post(MESSAGE, ip=ip, headers=SCRIPT)
    assert (asked.status_code, asked.json()["error"]["code"]) == (428, "CHALLENGE_REQUIRED")
    token = {"altcha": solve(asked.json()["challenge"]["puzzle"])}
    assert other.post(MESSAGE | token, headers=SCRIPT).status_code == 403
    assert form.post(MESSAGE | token, ip=ip, headers=SCRIPT).status_code == 200
    assert form.post({"message": "Another"} | token, headers=SCRIPT).status_code == 403
    assert form.post(PITCH | token, headers=SCRIPT).status_code == 403
    own = {"altcha": solve(form.post(PITCH, ip=ip, headers=SCRIPT).json()["challenge"]["puzzle"])}
    assert form.post(PITCH | own, ip=ip, headers=SCRIPT).status_code == 200
    assert reasons(form) == ["content", None]


def test_the_puzzle_is_harder_after_many_puzzles_and_never_after_spam(server, form):
    def cost(ip):
        reply = server.http.get(f"/puzzle?form={form.slug}", headers={"x-forwarded-for": ip})
        return reply.json()["parameters"]["cost"]

    spammer, greedy = fresh_address(), fresh_address()
    form.post(MESSAGE | {"_gotcha": "x"}, ip=spammer)
    assert cost(spammer) == 5000
    assert [cost(greedy) for _ in range(21)][-2:] == [5000, 10_000]


def test_the_page_releases_its_own_submission_once(server, strict, receiver):
    hook = receiver.hook()
    form = strict(redirect="https://site.example/thanks", webhooks=[{"url": hook.url}])
    first, second = (PageForm(form.post({"message": text}, headers=PAGE).text) for text in ("One", "Two"))
    swapped = first.answered() | {"_gatepost_held": second.hidden["_gatepost_held"]}
    assert server.http.post(first.action, data=swapped).status_code == 403
    in_arabic = " ".join(chr(0x660 + int(digit)) for digit in first.number)
    for _ in range(2):
        reply = server.http.post(first.action, data=first.answered(in_arabic))
        assert (reply.status_code, reply.headers["location"]) == (303, "https://site.example/thanks")
    assert reasons(form) == ["challenge", None]
    form.settled(form.only("inbox")["id"])
    assert len(hook.calls) == 1


@pytest.mark.parametrize("junk", ["", "123456", "Hello", "\0"])
def test_a_form_filler_does_not_pass_the_page(server, strict, junk):
    form = strict()
    page = PageForm(form.post(MESSAGE, headers=PAGE).text)
    everything = page.hidden | dict.fromkeys([*page.boxes, "_gatepost_proof"], junk)
    assert server.http.post(page.action, data=everything).status_code == 428
    assert reasons(form) == ["challenge"]


def test_the_page_does_not_release_what_the_owner_has_marked_as_spam(server, strict):
    form = strict()
    page = PageForm(form.post(MESSAGE, headers=PAGE).text)
    form.label(form.only()["id"], "spam")
    server.http.post(page.action, data=page.answered())
    assert form.only()["status"] == "spam"


@pytest.mark.parametrize(
    "sent",
    [
        {"data": {}},
        {"data": {"_gatepost_held": "9" * 5000}},
        {"json": {"_gatepost_held": ["1", {}], "_gatepost_ticket": 3}},
        {"files": {"a": b"b"}},
        {"content": b"x" * 70_000},
    ],
)
def test_a_made_up_answer_gets_a_readable_page(server, form, sent):
    reply = server.http.post("/challenge", **sent)
    assert (reply.status_code in (400, 403), "was not sent" in reply.text) == (True, True)


def test_a_ticket_expires(clock):
    protected_form = ProtectedForm("secret", policy={"expect_script": True}, clock=clock)

    def post(fields):
        return protected_form.run(
            protected_form.check_request(RequestData(None, PAGE, "", list(fields.items())))
        )

    page = PageForm(protected_form.reply(post(MESSAGE)).body.decode())
    clock.advance(3601)
    late = post(page.answered())
    assert not late.passes
    assert post(PageForm(protected_form.reply(late).body.decode()).answered()).passes
