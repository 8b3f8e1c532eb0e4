"""The owner's side: Reply-To, the Fields page, keywords, and scoring an export."""

import json

import pytest

from gatepost import Guard
from gatepost.engine.content import find_keyword
from gatepost.server.errors import Invalid
from gatepost.server.manage.forms import forms
from gatepost.server.store.forms import forms as stored_forms
from harness.owner import PASSWORD, Owner
from harness.smtp import new_mailbox
from harness.stored import make_form
from tests.cli.scoring import PITCH, run

PAGES = " ".join(f"https://fern.store/products/{number}" for number in range(8))


def scores(text):
    return [json.loads(line)["content_score"] for line in run("score", text).stdout.splitlines()]


def test_a_japanese_form_gets_reply_to_and_an_auto_reply(server, smtp):
    recipient, visitor = new_mailbox(), new_mailbox()
    form = server.form(notify=[recipient], auto_reply={"text": "ありがとうございます"})
    form.post({"お名前": "山田 花子", "メールアドレス": visitor, "内容": "金曜日は営業していますか？"})
    (address,) = smtp.wait(recipient)["reply-to"].addresses
    assert (address.display_name, address.addr_spec) == ("山田 花子", visitor)
    assert smtp.wait(visitor)


def test_the_owner_sees_and_corrects_the_guess(server, form):
    server.cli("users", "add", "fields@example.com", input=PASSWORD + "\n")
    path = f"/forms/{form.slug}"
    form.post({"name": "Rex", "owner": "Ada King", "message": "Is Friday free?", "banner": f"<b>{PITCH}"})
    with Owner(server) as owner:
        owner.sign_in("fields@example.com")
        page = owner.get(f"{path}/fields").text
        assert "&lt;b&gt;We offer" in page
        assert "The form sends this" in page
        owner.post(f"{path}/fields", form_text=f"<b>{PITCH}")
        owner.save(f"{path}/fields", {"fields.name": "owner"})
        assert "you listed this text" in owner.get(f"{path}/fields").text
        assert "Ada King" in owner.get(path, status="all").text
        assert "Your sites: name your own" in owner.save(f"{path}/fields", {"fields.sites": "*"}).text
    form.post({"message": "And is Monday free?", "banner": f"<b>{PITCH}"})
    assert form.only("inbox")["fields"]["message"] == "And is Monday free?"


def test_an_export_is_scored_as_the_server_scored_it(server):
    form = server.form(fields={"form_texts": [PITCH], "sites": ["docs.example"]})
    form.post({"message": "Hello", "_subject": f"{PITCH} Write to us at once."})
    form.post({"message": '=1+1, "or so"\r\nIs that right?'})
    form.post({"message": "Hello again", "banner": PITCH})
    form.post({"message": f"These give a 404: {PAGES}"}, headers={"Origin": "https://fern.store"})
    form.post({"message": PAGES.replace("fern.store", "docs.example")})
    given = [one["content_score"] for one in reversed(form.submissions())]
    assert [score > 0.7 for score in given] == [True, False, False, False, False]
    assert scores(form.export("jsonl", status="all").content) == given
    # CSV has no column for the origin or for the form's settings.
    assert scores(form.export("csv", status="all").content)[:2] == given[:2]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_evaluate_reads_csv(separator):
    rows = [("Text", "Label"), ('"Are you open,\non Friday?"', "spam"), (), (f'"{PITCH}"', "ham")]
    result = run("evaluate", "\ufeff" + "\r\n".join(map(separator.join, rows)), "--json")
    figures = json.loads(result.stdout)
    assert (figures["missed_lines"], figures["false_positive_lines"]) == ([2], [5])


@pytest.mark.parametrize("row", ["Hello, there,spam", '"Hello,spam'])
def test_broken_csv_is_named_by_its_line(row):
    result = run("evaluate", f"text,label\nHello,ham\n{row}\n")
    assert result.exit_code == 1
    assert "Line 3 is not valid CSV" in result.output


def test_many_keywords_need_no_pattern_each(monkeypatch):
    """Compiling one for each keyword once stalled every form."""
    keywords = tuple(f"brand{number} outlet" for number in range(5000))
    monkeypatch.setattr("re._compile", None)
    found = find_keyword({"message": "Not brand70 outlets, but Brand4999  Outlet!"}, keywords)
    monkeypatch.undo()
    assert found == "brand4999 outlet"


def test_a_long_keyword_is_refused_unless_it_was_saved_already(services):
    long = "a" * 210_000
    for refused in ([long], list(map(str, range(5001)))):
        with pytest.raises(Invalid, match=r"policy\.keywords: .*500"):
            make_form(services, policy={"keywords": refused})
    with pytest.raises(ValueError, match="up to 500 characters"):
        Guard("a secret that is long enough for tests", policy={"keywords": [long]})
    form = make_form(services)
    released = json.dumps({"slug": form.spec.slug, "policy": {"keywords": [long]}})
    with services.db.write() as connection:
        stored_forms.update(connection, form.id, released, form.spec.names)
    assert forms.update(services, form.spec.slug, {"name": "New"}).form.compiled.policy.keywords == (long,)
