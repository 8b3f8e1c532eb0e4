"""The table's columns, filters and counts, and the bounds on its work."""

from collections import Counter

import pytest

from gatepost.server.manage.inbox import search
from gatepost.server.manage.table import reading
from gatepost.server.manage.table.filters import FieldFilter, Selection
from harness.owner import listed_ids, text_in
from harness.wedding import replies
from tests.server.stored_form import StoredForm


@pytest.mark.parametrize("common", [5, 1000], ids=["as it chooses", "always by the index"])
def test_pages_miss_nothing_and_counts_say_when_they_are_partial(services, monkeypatch, common):
    monkeypatch.setattr(reading, "_COMMON", common)
    monkeypatch.setattr(reading, "QUICK", reading.Budget(40, 10**9, 600))
    monkeypatch.setattr(reading, "_BATCH", 20)
    monkeypatch.setattr(reading, "_FIRST_SPAN", 4)
    stored, answers = StoredForm(services), list(replies(130))
    for fields in answers:
        services.clock.advance(1)
        stored.post(fields)
    stored.post(fields | {"name": "Held"}, spam="content")
    search.index_batch(services, 100)
    for selection, matches in (
        (Selection(), lambda one: True),
        (Selection("", [FieldFilter("attending", "Yes", True)]), lambda one: one["attending"] == "Yes"),
        (Selection("", [FieldFilter("meal", "", True)]), lambda one: not one["meal"]),
        (Selection("", [FieldFilter("events", "Brunch", True)]), lambda one: "Brunch" in one["events"]),
        (Selection("okafor", [FieldFilter("name", "jorg", False)]), lambda one: one["name"] == "Jörg Okafor"),
    ):
        expected, found, cursor = list(filter(matches, answers))[::-1], [], None
        while True:
            table = reading.read(services, stored.form, selection, ["side"], cursor)
            found += [item.fields for item in table.items]
            if not (cursor := table.cursor):
                break
        assert found == expected
        assert table.counts.rows == len(expected) or not table.counted_all
        whole = reading.read(services, stored.form, selection, ["side"], count_all=True)
        assert whole.counted_all
        assert dict(whole.counts.choices()[0].given) == Counter(one["side"] for one in expected)
    quick = reading.read(services, stored.form, Selection(), [])
    assert (quick.counts.rows, quick.counted_all) == (40, False)


@pytest.mark.parametrize(
    ("fields", "tabular"),
    [
        (next(replies()), True),
        ({"お名前": "佐藤 花", "出欠": "出席", "人数": 2}, True),
        ({"name": "Ada", "phone": "0117 496 0000", "topic": "Gates", "Nachricht": "Hallo"}, False),
        (
            {
                "entry.1": "Ada Lovelace",
                "entry.2": "a",
                "entry.3": "A long text, in a field with no name. " * 3,
            },
            False,
        ),
        ({"email": "ada@example.org"}, False),
    ],
)
def test_a_form_with_no_message_opens_on_its_table(server, owner, fields, tabular):
    form = server.form(policy={"content": False})
    form.post(json=fields)
    assert owner.get(f"/forms/{form.slug}").url.path.endswith("/table") == tabular
    assert not owner.get(f"/forms/{form.slug}", status="inbox").url.path.endswith("/table")


def test_nested_answers_are_columns_in_the_table_and_its_export(server, owner, colleague):
    form = server.form(policy={"content": False})
    path = f"/forms/{form.slug}/table"
    for number, stars in enumerate((5, 5, 2, 5)):
        fields = {"utm_source": "mail", "rating": {"stars": stars, "again": stars > 3}, "<b>": f"<i>{number}"}
        form.post(json=fields)
    reply = owner.get(path)
    assert "rating.stars 2 1 25% 5 3 75% Sum 17 · average 4.2 rating.again true 3 75%" in text_in(reply)
    assert "rating.stars rating.again <b> Received" in text_in(reply)
    assert "<i>" not in reply.text
    asked = {"is.rating.again": "false"}
    assert len(listed_ids(owner.get(path, **asked))) == 1
    owner.post(path, column=["rating.stars"])
    assert [one["fields"] for one in owner.get(f"{path}/export", format="json", **asked).json()] == [
        {"rating.stars": "2"}
    ]
    assert "<b> Received" in text_in(colleague.get(path))
    assert "<b> Received" in text_in(owner.post(path, action="reset", back=f"/console{path}"))
    for bad in ({"cursor": "7"}, {"is.a": "x" * 201}, {f"is.{n}": "x" for n in range(11)}):
        assert owner.get(path, **bad).status_code == 422
    assert owner.get(path, **{"is.\0": "\0'\"", "has.a": "*", "q": "\0"}).status_code == 200
