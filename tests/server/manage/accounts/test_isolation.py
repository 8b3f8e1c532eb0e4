"""What one workspace can see and reach of another, and of the server."""

import json
import random
import re

import pytest

from gatepost.server.errors import Conflict
from gatepost.server.manage import audit
from gatepost.server.manage.accounts import keys, people, users, workspaces
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import all_forms
from gatepost.server.models.records import CHECKED_BY, Filter
from gatepost.server.runtime.gate_log import NO_FORM
from gatepost.server.store import schema
from gatepost.server.worker import digest
from harness.owner import PASSWORD, listed_ids, text_in
from harness.stored import make_form, post


@pytest.fixture
def stocked(site):
    """By workspace: a real message from one sender, and a doubtful one."""
    ids = {}
    for slug in ("acme", "bolt"):
        form = make_form(site.services, f"{slug}-contact", workspace=slug)
        texts = (f"A roof for {slug}", f"casino night at {slug}")
        ids[slug] = [
            post(site.services, form, {"email": "ada@example.org", "message": text}) for text in texts
        ]
    return ids


def test_lists_search_metrics_and_warnings_hold_only_ones_own(site, stocked):
    site.services.gate_log.notice(NO_FORM, "untrusted-proxy", "Posts from 203.0.113.0/24 carry a header.")
    user, key, admin = site.user("manager", "acme"), site.api("manager", "acme"), site.api()
    site.user("viewer", "bolt"), site.api("viewer", "bolt")
    assert listed_ids(user.get("/inbox", status="all")) == stocked["acme"][::-1]
    assert listed_ids(user.get("/inbox", q="roof")) == stocked["acme"][:1]
    assert listed_ids(site.user().get("/inbox", q="roof")) == [stocked["bolt"][0], stocked["acme"][0]]
    replies = [
        user.get(path) for path in ("", "/users", "/keys", "/audit", "/new", "/forms/acme-contact/overview")
    ]
    paths = ("/forms", "/submissions", "/workspaces", "/keys", "/audit", "http://gatepost.test/metrics")
    for reply in replies + [key.get(path) for path in paths]:
        assert reply.status_code == 200
        assert [word for word in ("bolt", "203.0.113", "process_") if word in reply.text.lower()] == [], (
            reply.url
        )
    assert 'form="acme-contact"' in key.get(paths[-1]).text
    assert 'gatepost_form_info{form="bolt-contact",workspace="bolt"}' in admin.get(paths[-1]).text
    assert "203.0.113" in admin.get("/forms").text


def test_anothers_form_answers_just_as_a_missing_one(site, stocked):
    key = site.api("manager", "acme")
    there = [key.get(path).json() for path in ("/forms/bolt-contact", f"/submissions/{stocked['bolt'][0]}")]
    site.api().delete("/forms/bolt-contact")
    assert there == [key.get(p).json() for p in ("/forms/bolt-contact", f"/submissions/{stocked['bolt'][0]}")]


def test_roles_in_two_workspaces_stay_apart(site, stocked):
    user = site.user("manager", "acme")
    people.set_role(site.services, user.email, users.Grant.checked("viewer", "bolt"))
    both = [stocked["acme"][0], stocked["bolt"][0]]
    assert user.post("/inbox", action="delete", id=both).status_code == 403
    user.post("/forms/acme-contact", action="delete", id=both[1])
    assert listed_ids(user.get("/inbox")) == both[::-1]
    assert user.post("/forms/acme-contact/move", workspace="bolt").status_code == 403
    assert user.post("/forms/acme-contact/copy", name="Copy", workspace="bolt").status_code == 403
    assert user.post("/keys", action="create", name="k", role="viewer", workspace="bolt").status_code == 403
    user.post("/privacy", action="erase", mailbox="ada@example.org")
    assert listed_ids(user.get("/inbox", status="all")) == stocked["bolt"][::-1]


def test_each_digest_holds_only_its_readers_forms(site, stocked, clock):
    readers = {
        "acme": site.user("viewer", "acme"),
        "bolt": site.user("member", "bolt"),
        "acme bolt": site.user(),
    }
    without = site.user("manager", "default")
    clock.advance(86400)
    digest.send_if_due(site.services)
    for slugs, reader in readers.items():
        (text,) = site.mail_to(reader.email)
        assert [slug for slug in stocked if slug in text] == slugs.split()
    assert site.mail_to(without.email) == []


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ({}, 403),
        ({"role": "administrator"}, 403),
        ({"role": "administrator", "workspace": "acme"}, 422),
        ({"workspace": "acme"}, 422),
        ({"role": "viewer", "workspace": "bolt"}, 404),
        ({"role": "checker", "form": "bolt-contact"}, 404),
        ({"role": "manager", "form": "acme-contact"}, 422),
        ({"role": "checker", "form": "acme-contact"}, 201),
    ],
)
def test_a_manager_makes_no_key_stronger_than_their_own(site, stocked, body, status):
    assert site.api("manager", "acme").post("/keys", json={"name": "New", **body}).status_code == status


def test_a_checker_labels_only_what_it_checked_and_reads_nothing(site, stocked):
    key, (checked, other) = site.api("checker", form="acme-contact"), stocked["acme"]
    with site.services.db.write() as connection:
        update = schema.submissions.update().where(schema.submissions.c.id == checked)
        connection.execute(update.values(meta=json.dumps({CHECKED_BY: key.key_id})))
    replies = [
        key.post(f"/submissions/{id}/label", json={"label": "spam"})
        for id in (checked, other, stocked["bolt"][0])
    ]
    assert [reply.status_code for reply in replies] == [200, 403, 404]
    assert replies[0].json() == {"id": checked, "label": "spam"}
    assert key.get(f"/submissions/{checked}").status_code == 403
    site.api().delete("/forms/acme-contact")
    assert key.get("/forms").status_code == 401


def test_a_managers_webhook_reaches_no_private_network_that_the_operator_allowed(server, receiver):
    allowed, refused = receiver.hook(), receiver.hook()
    slug = server.api.post("/workspaces", json={"slug": "private-hooks"}).json()["slug"]
    key = server.api.post("/keys", json={"name": "k", "workspace": slug, "role": "manager"}).json()["key"]
    form = server.form(workspace=slug, webhooks=[allowed.url])

    def patch(*hooks):
        auth = {"authorization": f"Bearer {key}"}
        return server.api.patch(f"/forms/{form.slug}", json={"webhooks": hooks}, headers=auth)

    assert patch({"id": form.created["webhooks"][0]["id"], "url": refused.url}).status_code == 403
    by_name = {"url": refused.url.replace("127.0.0.1", "localhost"), "public_only": False}
    for _ in range(2):
        assert patch(allowed.url, by_name).status_code == 200
    sent = form.settled(form.post({"message": "Hello"}).json()["id"])
    assert sorted(delivery["state"] for delivery in sent) == ["dead", "sent"]
    assert (len(allowed.calls), refused.calls) == (1, [])
    form.update(workspace="default", webhooks=[])
    assert server.api.delete(f"/workspaces/{slug}").status_code == 204


def test_a_moved_form_takes_its_messages_and_a_copy_takes_no_recipients(site, stocked):
    admin, old, new = site.api(), site.api("manager", "acme"), site.api("manager", "bolt")
    policy = {"allowed_origins": ["acme.example"]}
    admin.patch("/forms/acme-contact", json={"notify": ["a@acme.example"], "policy": policy, "subject": "Hi"})
    near = old.post("/forms/acme-contact/copy", json={"slug": "near"}).json()
    far = admin.post("/forms/acme-contact/copy", json={"slug": "far", "workspace": "bolt"}).json()
    assert [(one["workspace"], one["notify"], one["subject"]) for one in (near, far)] == [
        ("acme", [], "Hi"),
        ("bolt", [], "Hi"),
    ]
    assert [one["policy"]["allowed_origins"] for one in (near, far)] == [["acme.example"], []]
    assert far["policy"]["keywords"] == ["casino"]
    assert old.post("/forms", json={"slug": "unplaced"}).json()["workspace"] == "acme"
    for workspace in ("bolt", "missing", None):
        assert old.patch("/forms/acme-contact", json={"workspace": workspace}).status_code == 404
    assert admin.patch("/forms/acme-contact", json={"workspace": "missing"}).status_code == 422
    admin.patch("/forms/acme-contact", json={"workspace": "bolt"}).raise_for_status()
    assert [key.get(f"/submissions/{stocked['acme'][0]}").status_code for key in (old, new)] == [404, 200]


def test_a_workspace_is_renamed_whole_and_deleted_only_when_empty(services):
    workspaces.create(services, "acme", "Acme")
    make_form(services, workspace="acme")
    key = keys.create(services, "k", "viewer", "acme")["key"]
    user = users.create(services, "a@example.com", PASSWORD, grant=users.Grant.checked("member", "acme"))
    workspaces.update(services, "acme", "apex", None)
    assert workspaces.names(services) == {"apex": "Acme", "default": "Default"}
    assert services.forms.named("contact").spec.workspace == "apex"
    assert (keys.actor_of(services, key).roles, users.actor_of(services, user).roles) == (
        {"apex": "viewer"},
        {"apex": "member"},
    )
    for refused in ("apex", "default"):
        with pytest.raises(Conflict):
            workspaces.delete(services, refused)
        with pytest.raises(Conflict):
            workspaces.create(services, refused)
    forms.update(services, "contact", {"workspace": "default"})
    workspaces.delete(services, "apex")
    workspaces.create(services, "apex")
    assert (keys.actor_of(services, key), users.actor_of(services, user).roles) == (None, {})
    assert audit.page(services, "apex", None, 50) == ([], None)


def test_paging_across_forms_gives_each_submission_once_in_order(services):
    chance, made = random.Random(1), [make_form(services, f"f{number}") for number in range(7)]
    posted = []
    for number in range(40):
        form, spam = chance.choice(made[:2] * 3 + made), chance.random() < 0.4
        posted.append((post(services, form, {"message": f"{'casino' * spam} {number}"}), form, spam))
    for status, only, wanted in (
        ("all", Filter(), (0, 1)),
        ("inbox", Filter(), (0,)),
        ("spam", Filter(doubtful=True), (1,)),
    ):
        seen, cursor = [], None
        while cursor or not seen:
            items, cursor = all_forms.page(services, made[1:], status, cursor, 4, only)
            seen += [item.id for item in items]
        assert seen == [id for id, form, spam in reversed(posted) if form is not made[0] and spam in wanted]
    counts = {form.id: min(2, sum(spam for _, its, spam in posted if its is form)) for form in made}
    assert all_forms.count_doubtful(services, made, 2) == counts


def test_the_audit_log_tells_who_did_what_and_holds_no_values(site, stocked):
    user = site.user("manager", "acme")
    site.visitor().sign_in(user.email)
    site.visitor().sign_in("typed-a-password-here", "wrong")
    user.get("/forms/acme-contact/export")
    user.post("/forms/acme-contact", action="delete", id=stocked["acme"][0])
    user.post("/forms/acme-contact/webhooks", action="add", url="https://hooks.example/token-in-path")
    user.post("/keys", action="create", name="Nightly", role="viewer")
    user.post("/users", action="invite", email="new@example.com", role="viewer")
    user.post("/privacy", action="erase", mailbox="ada@example.org")
    reply = site.api().get("/audit")
    assert [entry["action"] for entry in reversed(reply.json()["items"]) if entry["actor"] == user.email] == [
        "sign-in",
        "submissions.export",
        "submissions.delete",
        "form.change",
        "key.create",
        "user.invite",
        "sender.erase",
    ]
    assert "sign-in.fail" in reply.text
    assert [word for word in ("ada@", "roof", "token-in-path", "typed-a", "gp_") if word in reply.text] == []
    assert "Changed a form acme-contact (webhooks)" in text_in(user.get("/audit"))


@pytest.mark.parametrize(
    ("name", "slugs"),
    [
        ("Größe", ["grosse", "grosse-2"]),
        ("お問い合わせ", ["form", "form-2"]),
        ("Søk på café", ["sok-pa-cafe", "sok-pa-cafe-2"]),
    ],
)
def test_any_name_gets_a_usable_slug(site, name, slugs):
    admin = site.user()
    assert [admin.post("/new", name=name).url.path.split("/")[3] for _ in slugs] == slugs


def test_the_console_carries_the_path_that_it_is_hosted_under(open_site):
    site = open_site(public_url="http://gatepost.test/forms")
    id = post(site.services, make_form(site.services), {"message": 'See <a href="/console/x">'})
    email, http = site.user().email, site.client("/forms")
    login = http.get("/console/forms/contact", follow_redirects=True)
    token = login.text.partition('name="csrf" value="')[2].partition('"')[0]
    inbox = http.post(
        login.url, data={"csrf": token, "email": email, "password": PASSWORD}, follow_redirects=True
    )
    assert inbox.url.path == "/forms/console/forms/contact"
    assert {cookie.path for cookie in http.cookies.jar} == {"/forms/console"}
    for path in ("", "/keys", "/users", "/forms/contact", "/forms/contact/install", f"/submissions/{id}"):
        page = http.get(f"/console{path}").raise_for_status().text
        links = re.findall(r' (?:href|src|action|data-place)="(/[^"]*)', page)
        assert len(links) > 5
        assert [
            link for link in links if not link.startswith(("/forms/console", "/forms/api/", "/forms/f/"))
        ] == []
    assert "href=&#34;/console/x" in page
    assert http.get("/").headers["location"] == "/forms/console"
    assert http.get("/api/v1/openapi.json").json()["servers"] == [{"url": "/forms"}]


def test_only_a_manager_sees_more_of_a_webhook_than_its_host(site):
    address = "https://robot@hooks.example/catch/s3cretpath?token=s3cretquery"
    form = make_form(site.services, workspace="acme", webhooks=[address])
    id = post(site.services, form, {"message": "A roof"})
    failed = {"state": "dead", "attempts": 1, "finished_at": site.services.now()}
    with site.services.db.write() as connection:
        error = "The receiver answered 404: Cannot POST /catch/s3cretpath?token=s3cretquery."
        connection.execute(schema.deliveries.update().values(error=error, **failed))
    for role in ("manager", "member", "viewer"):
        user, key = site.user(role, "acme"), site.api(role, "acme")
        replies = [user.get(path) for path in (f"/submissions/{id}", "/forms/contact/overview")]
        replies += [key.get(path) for path in (f"/submissions/{id}", "/forms/contact", "/forms")]
        for reply in replies:
            assert "Cannot POST" in reply.text
            assert (address if role == "manager" else "https://hooks.example/…") in reply.text
            assert ("s3cret" in reply.text) == (role == "manager"), reply.url


def test_a_key_still_exports_when_nothing_can_be_written(site, stocked):
    key = site.api("viewer", "acme")
    with site.services.db.write() as connection:
        for name, event in (("touch", "UPDATE ON api_keys"), ("note", "INSERT ON audit_log")):
            connection.exec_driver_sql(
                f"CREATE TRIGGER {name} BEFORE {event} BEGIN SELECT RAISE(FAIL, 'disk is full'); END"
            )
    assert "A roof for acme" in key.get("/forms/acme-contact/export").text
