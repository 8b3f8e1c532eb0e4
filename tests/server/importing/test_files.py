"""Files as services and spreadsheets save them. The messages are made up."""

import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gatepost.server.errors import Invalid

JOSE = {"name": "José Köhler", "email": "jose@example.org", "message": 'Hello, "all"; see you\non Sunday'}
ANN = {"name": "Ann", "email": "ann@example.org"}
READ = [("2024-03-14T09:26:53.000Z", JOSE), ("2024-04-02T17:05:00.000Z", ANN)]
TABLE = (
    "_date|name|email|message\n"
    '2024-03-14T09:26:53|José Köhler|jose@example.org|"Hello, ""all""; see you\non Sunday"\n'
    "2024-04-02T17:05:00|Ann|ann@example.org|\n"
)
CSV = TABLE.replace("|", ",")
ROWS = [{"_date": date, **fields} for date, fields in READ]
LINES = "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in ROWS)
SAME = {
    "plain": CSV,
    "bom": CSV.encode("utf-8-sig"),
    "utf-16 with tabs": TABLE.replace("|", "\t").encode("utf-16"),
    "utf-16 with no mark": CSV.encode("utf-16-le"),
    "windows-1252 with semicolons": TABLE.replace("|", ";").encode("cp1252"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "bars": TABLE,
    "padding": TABLE.replace("|", " , "),
    "sep line": "sep=;\n" + TABLE.replace("|", ";"),
    "titles": '"Contact" form, all of it\nExported,2024-05-01\n\n' + CSV,
    "padded titles": "Contact;;;\nDetails;;;Text\n;;;\n" + TABLE.replace("|", ";"),
    "blank rows": CSV.replace("\n2024-04", "\n  \n,,,\n2024-04") + ",,,\n\n",
    "heading in words": CSV.replace("_date", "Submitted At (UTC)"),
    "joined": CSV.replace("\n2024-04", "\n_date,name,email,message\n2024-04"),
    "json lines": LINES,
    "json lines in utf-16": LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
    "json list": json.dumps(ROWS, indent=2).encode("utf-8-sig"),
    "json pages": "".join(json.dumps({"total": 2, "data": [row], "next": None}) for row in ROWS),
    "formspree": json.dumps(
        {"fields": [*JOSE], "submissions": [row | {"_id": 1, "_status": {"a": {}}} for row in ROWS[::-1]]}
    ),
    "netlify": json.dumps(
        [
            {
                "name": "?",
                "summary": "…",
                "data": fields | {"bot-field": ""},
                "created_at": date,
                "site_url": "",
            }
            for date, fields in READ
        ]
    ),
    "formsubmit": json.dumps(
        {
            "success": True,
            "submissions": [
                {
                    "form_data": fields | {"_captcha": "false"},
                    "submitted_at": {"date": date, "timezone_type": 3, "timezone": "Europe/Berlin"},
                }
                for date, fields in (
                    ("2024-03-14 10:26:53.000000", JOSE),
                    ("2024-04-02 19:05:00.000000", ANN),
                )
            ],
        }
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_of_a_file_is_the_same_submissions(target, name):
    assert target.read(SAME[name]) == READ
    assert target.load(CSV).present == 2


@pytest.mark.parametrize(
    ("content", "fields"),
    [
        (
            "message\nHello, you; and you\nBye, now\n",
            [{"message": "Hello, you; and you"}, {"message": "Bye, now"}],
        ),
        ("c,c,d[]\n1,2,3\n", [{"c": ["1", "2"], "d": ["3"]}]),
        (",zip,tel\n0,01234,+49 30\n", [{"column 1": "0", "zip": "01234", "tel": "+49 30"}]),
        ("a;b\n1,5;2,5\n3,5;4\n", [{"a": "1,5", "b": "2,5"}, {"a": "3,5", "b": "4"}]),
        ("a,b\n1,\0" + "x" * 200_000, [{"a": "1", "b": "\0" + "x" * 200_000}]),
        ("name,message\n", []),
        ('{"email": "a", "items": [{"n": 1}]}', [{"email": "a", "items": [{"n": 1}]}]),
        ('[{"message": "a", "data": {"n": 1}}]', [{"message": "a", "data": {"n": 1}}]),
        ('[{"note": "a", "data": {"n": 1}}]', [{"n": 1, "note": "a"}]),
        ('[{"form_url": "u", "form_data": {"name": "a"}}]', [{"name": "a", "form_url": "u"}]),
        (
            '{"m": "\\ud83d", "_subject": "\\ud83d", "n": NaN, "t": true}',
            [{"m": "\ufffd", "n": "NaN", "t": True}],
        ),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_nothing_in_a_row_is_lost(target, content, fields):
    assert [one for _, one in target.read(content)] == fields


def test_values_that_straddle_the_readers_window(target):
    rows = [{"n": n / 7, "m": "é\\" * (n * 37 % 900), "t": None} for n in range(400)] + [{"m": "x" * 300_000}]
    assert [fields for _, fields in target.read(json.dumps({"submissions": rows}, indent=1))] == rows


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (
            "name,tel,message\nAda,555,Hello, a quote\nBo,556,Hi, call me\nCy,557,Thanks\n",
            "Line 2.*in quotes",
        ),
        ("name,,\nAda,555,Hello\nBo,556,Hi\n", "Line 2.*past the 1 columns"),
        (b"PK\x03\x04rest", "workbook is damaged"),
        ("<!DOCTYPE html><p>Log in", "web page"),
        (
            (CSV + "2024-05-01,Привет,,\n").replace("é", "e").replace("ö", "o").encode("cp1251"),
            "Line 5.*'Привет' in windows-1251.*--encoding",
        ),
        ("name\nMichèle\n".encode("cp1252"), "Line 2.*'Michèle'.*'Michčle'.*--encoding"),
        ("name\nJosé\n".encode("mac-roman"), "'José' in mac-roman"),
        (CSV.encode() + b"2024-05-01,Zo\xeb,,\n", "Line 5 is not UTF-8"),
        (CSV.encode("utf-16")[:-1], "not utf-16"),
        (CSV + "2024-05-01,Lee, Bo,bo@example.org,Hi\n", "Line 5: 'Hi' is past the 4 columns"),
        (CSV + '2024-05-01,Bo,bo@example.org,"Cut sh', "Line 5: a quoted cell"),
        (CSV + "Total,2,,\n", "Line 5: 'Total' is not a date"),
        (CSV.partition("\n")[2], "Line 1.*--header-line"),
        (LINES + '{"name": "Bo",}\n' + LINES, "Line 3 is not valid JSON"),
        (json.dumps(ROWS)[:-1], "cut short"),
        ('[{"a": 1},\n"b"]', "Line 2: a submission must be a JSON object"),
        (json.dumps({"contact": ROWS}), "'contact'.*rename"),
        ('{"items": [{"n": 1}], "email": "a"}', "'items' could be"),
        ('{"a":' + "[" * 150 + "]" * 150 + "}", "nested"),
        ('{"a":' + "[" * 5000, "Nested"),
        ('{"success": false, "message": "Wrong API key"}', "Wrong API key"),
    ],
    ids=lambda value: repr(value)[-25:],
)
def test_a_refused_file_names_the_cause_and_stores_nothing(target, content, cause):
    with pytest.raises(Invalid, match=cause):
        target.load(content)
    assert target.stored() == []


def test_a_fault_after_many_good_rows_stores_nothing(target):
    with pytest.raises(Invalid, match="Line 1202"):
        target.load("date,n\n" + "2024-01-01,1\n" * 1200 + "soon,1\n")
    assert target.stored() == []


def test_the_options_decide_what_the_file_does_not(target):
    content = "Форма,Заказ\nимя,город\nАнна,Тверь\n".encode("cp1251")
    for wrong in ("klingon", "ascii", "hex"):
        with pytest.raises(Invalid, match="--encoding"):
            target.load(content, encoding=wrong)
    ((_, fields),) = target.read(content, encoding="windows-1251", header_line=2)
    assert fields == {"имя": "Анна", "город": "Тверь"}


def test_whatever_was_inferred_is_said(target):
    notes = "\n".join(target.load(("Title\n" + CSV + ",Bo,,\n").encode("cp1252")).notes)
    for said in ("windows-1252", "names are on line 2", "'_date'", "UTC", "no date: 1, the first on line 6"):
        assert said in notes


PIECES = [
    *(bytes([byte]) for byte in b'{}[]:,;"\n\r\0\xe9 1'),
    b"\xff\xfe",
    b'"date"',
    b'"data"',
    b"1/2/24",
    b"sep=",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES) | st.binary(max_size=3), max_size=20).map(b"".join))
def test_any_bytes_are_imported_or_refused(on_sqlite, new_target, content):
    target = new_target(on_sqlite)
    report = None
    with contextlib.suppress(Invalid):
        report = target.load(content)
    assert len(target.stored()) == (report.inbox if report else 0)
