"""An export holds what the list shows."""

import csv
import io
import json

import pytest

from gatepost.server.errors import Invalid
from gatepost.server.manage.exports import export
from gatepost.server.models.records import Filter

MARCH = 1_709_251_200_000


def exported(target, format, **narrowing):
    chunks = export.export(target.services, target.form, format, "all", "", **narrowing)
    text = b"".join(chunks).decode("utf-8-sig")
    return json.loads(text) if format == "json" else list(csv.reader(io.StringIO(text)))


def test_a_search_and_a_filter_narrow_it_and_it_stays_oldest_first(services, new_target, monkeypatch):
    monkeypatch.setattr(export, "_PAGE", 2)
    monkeypatch.setattr(export, "_PAGE_BYTES", 1)
    target = new_target(services)
    target.load(
        "date,m,n\n" + "".join(f"2024-0{n}-02,Käse,{n}\n2024-0{n}-03,Brot,0\n" for n in (4, 1, 5, 3, 2))
    )

    def numbers(**narrowing):
        return "".join(one["fields"]["n"] for one in exported(target, "json", **narrowing))

    assert numbers(q="kase") == "12345"
    assert numbers(q="kase", only=Filter(since=MARCH)) == "345"
    assert numbers(only=Filter(before=MARCH)) == "1020"
    assert numbers(q="nothing") == ""
    assert [row[6] for row in exported(target, "csv", q="kase")] == list("n12345")


def test_columns_come_in_the_order_first_seen_in_either_folder(services, new_target, monkeypatch):
    monkeypatch.setattr("gatepost.server.store.submissions.exports._WALK", 2)
    target = new_target(services)
    rows = [{"date": f"2024-01-1{n}", name: 1, "spam": name in "be"} for n, name in enumerate("cbadef")]
    target.load(json.dumps(rows))
    assert exported(target, "csv")[0][5:-3] == ["c", "spam", *"badef"]


def test_columns_choose_the_fields_and_their_order(target):
    target.load("a,b,c\n1,2,3\n")
    heading, row = exported(target, "csv", columns=["c", "absent", "a"])
    assert (heading[5:8], row[5:]) == (["c", "absent", "a"], ["3", "", "1", "", "", ""])
    assert exported(target, "json", columns=["c"])[0]["fields"] == {"c": "3"}


def test_pick_leaves_submissions_out_and_reshapes_the_rest(target):
    target.load("a,b\n1,2\n3,4\n")
    rows = exported(target, "csv", pick=lambda one: {"sum": one["a"] + one["b"]} if one["a"] == "3" else None)
    assert [row[5] for row in rows] == ["sum", "34"]


@pytest.mark.parametrize("arguments", [{"format": "xml"}, {"format": "csv", "q": "a" * 201}])
def test_bad_arguments_are_refused_before_anything_is_streamed(target, arguments):
    with pytest.raises(Invalid):
        export.export(target.services, target.form, status="all", base_url="", **arguments)


@pytest.mark.parametrize(
    ("start", "piece", "end"),
    [
        ("m\nok\n", "a", "\n"),
        ('m\nok\n"', "a" * 99 + "\n", '"\n'),
        ('{"m":1}\n\n{"m":"', "a", '"}'),
        ("\n\n{", '"a":"' + "b" * 9993 + '",', '"m":1}'),
    ],
    ids=["csv", "csv-of-many-lines", "json", "json-of-many-values"],
)
def test_an_imported_row_has_a_limit(target, start, piece, end):
    with pytest.raises(Invalid, match="Line 3: the row is larger than 8 MB"):
        target.load(start + piece * (9_000_000 // len(piece)) + end)
    assert target.stored() == []
