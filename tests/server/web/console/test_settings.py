import pytest
from standardwebhooks import Webhook

from gatepost.engine.fields.settings import FieldSettings
from gatepost.engine.gates import BUILT_IN
from gatepost.engine.policy import Policy
from gatepost.engine.presets import PRESETS
from gatepost.server.manage.forms import policies
from gatepost.server.models.form import AutoReply, FormSpec
from gatepost.server.web.console import wording
from harness.owner import controls_in, secret_in, text_in
from harness.smtp import new_mailbox

SECRET = "a-secret-that-no-page-shows"


def save_policy(owner, form, changes, **more):
    return owner.save(f"/forms/{form.slug}/policy", changes, action="save", **more)


def test_every_policy_and_form_value_has_a_control(owner, form):
    def names(page):
        text = owner.get(f"/forms/{form.slug}/{page}").text
        return {part.partition('"')[0] for part in text.split(' name="')}

    values = {*policies.values_of(Policy()), *(f"weights.{id}" for id in BUILT_IN.weights), "preset"}
    # The second opinion has no points, and its controls need a model. tests/server/manage/review has one.
    assert values - names("policy") == {"review", "weights.review", "weights.review-failed"}
    own = FormSpec.model_fields.keys() - {"preset", "policy", "webhooks", "auto_reply", "fields", "workspace"}
    own = own - {"notify_rules", "about"} | {"rule-1-field", "rule-1-equals", "rule-1-notify"}
    # With one workspace there is nowhere to move to; test_agency.py covers that control.
    assert {f"fields.{key}" for key in FieldSettings.model_fields} <= names("fields")
    assert own | {f"auto_reply.{key}" for key in AutoReply.model_fields} <= names("settings") | names(
        "delivery"
    )
    assert wording.PRESETS.keys() == PRESETS.keys()


@pytest.mark.parametrize("preset", PRESETS)
def test_saving_untouched_pages_changes_nothing_and_shows_no_secret(server, owner, preset):
    overrides = {"keywords": ["a, b", "ü"], "captcha": {"secret": SECRET}, "min_seconds": 1234.5678 / 10}
    form = server.form(preset=preset, policy=overrides, monthly_quota=10**12, auto_reply={"text": "a\nb"})
    before = form.read()
    for page in ("policy", "settings", "delivery"):
        reply = owner.save(f"/forms/{form.slug}/{page}", {}, action="save")
        assert reply.history[0].status_code == 303
        assert SECRET not in reply.text
    assert form.read() | {"overrides": None} == before | {"overrides": None}
    assert form.read()["overrides"].keys() - {"captcha"} == {"keywords", "min_seconds"}


def test_only_what_differs_from_the_preset_is_stored(owner, form):
    changes = {"keywords": "loan\r\nseo", "thresholds.spam": "80", "thresholds.block": "95"}
    save_policy(
        owner, form, changes | {"weights.too-fast": "30", "weights.keyword": "70"}, without=["content"]
    )
    assert form.read()["overrides"] == {
        "keywords": ["loan", "seo"],
        "content": False,
        "thresholds": {"spam": 80, "block": 95},
        "weights": {"too-fast": 30},
    }
    save_policy(
        owner, form, {"thresholds.block": "", "weights.too-fast": "", "keywords": "", "content": "on"}
    )
    assert form.read()["overrides"] == {"thresholds": {"spam": 80}}
    save_policy(owner, form, {"preset": "adaptive", "thresholds.spam": ""})
    assert (form.read()["overrides"], form.read()["policy"]["expect_script"]) == ({}, True)
    save_policy(owner, form, {"thresholds.block": ""})
    assert form.read()["overrides"] == {"thresholds": {"block": None}}
    save_policy(owner, form, {"afresh": "on"})
    assert form.read()["overrides"] == {}


def test_a_secret_is_kept_until_it_is_removed_and_never_echoed(owner, form):
    path = f"/forms/{form.slug}/policy"
    assert "Secret key: every post" in save_policy(owner, form, {"preset": "verified"}).text
    for changes in ({}, {"rate_limit": "often"}):
        assert SECRET not in owner.save(path, {"captcha.secret": SECRET} | changes).text
    save_policy(owner, form, {"captcha.secret": SECRET, "preset": "layered"})
    save_policy(owner, form, {"afresh": "on"})
    assert (form.read()["captcha_secret_set"], form.read()["policy"]["captcha"]["mode"]) == (True, "always")
    save_policy(owner, form, {"forget_secret": "on"})
    assert (form.read()["captcha_secret_set"], form.read()["overrides"]) == (False, {})


def test_a_fault_is_named_and_what_was_typed_is_kept(owner, form):
    reply = save_policy(owner, form, {"rate_limit": "often", "keywords": "loan"})
    assert reply.status_code == 422
    assert "Rate limit: 'often' is not a limit" in text_in(reply)
    assert controls_in(reply)["keywords"] == "loan"
    stale = controls_in(owner.get(f"/forms/{form.slug}/policy"))
    form.update(policy={"keywords": ["theirs"]})
    assert owner.post(f"/forms/{form.slug}/policy", stale, action="save").status_code == 409
    assert form.read()["overrides"] == {"keywords": ["theirs"]}


def test_the_review_shows_what_would_move_and_saves_nothing(server, owner):
    form = server.form(policy={"content": False, "keywords": ["casino"]})
    for name, message in (
        ("Ada", "Is the loan desk open?"),
        ("Bram", "Our casino night"),
        ("Chidi", "Hello"),
    ):
        form.post({"name": name, "message": message})
    before = form.read(), form.submissions()
    text = text_in(owner.save(f"/forms/{form.slug}/policy", {"keywords": "loan"}))
    assert "2 of the last 3 submissions" in text
    assert "Ada Is the loan desk open? Inbox → Spam" in text
    assert "Bram Our casino night Spam → Inbox" in text
    assert (form.read(), form.submissions()) == before


def test_the_review_counts_what_a_shorter_retention_deletes(server, owner, form, tmp_path):
    (tmp_path / "old.csv").write_text("date,message\n2020-01-01,One\n2020-01-02,Two\n")
    server.cli("import", form.slug, str(tmp_path / "old.csv"))
    form.post({"message": "A new one"})
    path = f"/forms/{form.slug}/policy"
    assert "deletes 2 older submissions from the inbox" in text_in(
        owner.save(path, {"keep_inbox_days": "30"})
    )
    assert "Saving deletes" not in text_in(owner.save(path, {"keep_spam_days": "3"}))


def test_a_form_is_made_renamed_paused_and_deleted(server, owner):
    assert owner.post("/new", name="Café Bookings!").url.path == "/console/forms/cafe-bookings/install"
    assert owner.post("/new", name="Again", slug="cafe-bookings").status_code == 409
    changes = {"slug": "tables", "aliases": "cafe-bookings", "paused": "on", "monthly_quota": "0"}
    assert owner.save("/forms/cafe-bookings/settings", changes).url.path == "/console/forms/tables/settings"
    assert server.http.post("/f/cafe-bookings", data={"a": "b"}).status_code == 403
    owner.post("/forms/tables/delete", confirm="table")
    assert server.api.get("/forms/tables").json()["monthly_quota"] == 0
    owner.post("/forms/tables/delete", confirm="tables")
    assert server.api.get("/forms/tables").status_code == 404


def test_recipients_and_the_auto_reply_are_set_and_tested(owner, form, smtp):
    path, mailbox = f"/forms/{form.slug}", new_mailbox()
    owner.save(f"{path}/delivery", {"notify": mailbox, "auto_reply.text": "Thanks!"})
    assert (form.read()["notify"], form.read()["auto_reply"]["text"]) == ([mailbox], "Thanks!")
    owner.save(f"{path}/delivery", {"auto_reply.text": ""})
    assert form.read()["auto_reply"] is None
    owner.post(f"{path}/test", kind="mail", id=mailbox)
    assert smtp.wait(mailbox)["subject"] == "A test from Gatepost"
    assert owner.post(f"{path}/test", kind="mail", id=new_mailbox()).status_code == 404


def test_a_webhook_shows_its_secret_once_and_can_be_tested(owner, form, receiver):
    path, hook = f"/forms/{form.slug}", receiver.hook()
    assert "must be an http" in owner.post(f"{path}/webhooks", action="add", url="nowhere").text
    secret = secret_in(owner.post(f"{path}/webhooks", action="add", url=hook.url))
    id = form.read()["webhooks"][0]["id"]
    assert secret not in owner.post(f"{path}/test", kind="webhook", id=id).text
    headers, body = hook.wait()
    assert Webhook(secret).verify(body, headers)
    moved = receiver.hook()
    owner.post(f"{path}/webhooks", action="move", id=id, url=moved.url)
    form.post({"message": "Hello"})
    headers, body = moved.wait()
    assert Webhook(secret).verify(body, headers)
    owner.post(f"{path}/webhooks", action="disable", id=id)
    assert form.read()["webhooks"][0]["disabled"]
    owner.post(f"{path}/webhooks", action="remove", id=id)
    assert form.read()["webhooks"] == []
