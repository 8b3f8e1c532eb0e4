"""Workbooks, out and in. calamine reads what we write, and xlsxwriter writes what we read."""

import io
import json
import secrets
import zipfile
from datetime import date, datetime, time

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from gatepost.server.errors import Invalid
from gatepost.server.manage.exports import workbook
from tests.server.importing.imports import OURS, counts

AWKWARD = [
    "=1+1",
    "+49 30 1234",
    "007",
    "1e5",
    "2024-03-01",
    " a ",
    "'x",
    "<&>",
    "a\r\nb\t",
    "_x0041_",
    "\x1b[2J",
]


def sheets(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def with_fields(*many):
    start = OURS["id"][:13] + secrets.token_hex(5)
    rows = [OURS | {"id": f"{start}{n:03}", "fields": fields} for n, fields in enumerate(many)]
    return json.dumps(rows)


def without_ids(target):
    return json.dumps(sorted(json.dumps(one | {"id": ""}) for one in target.stored()))


def saved(fill, **options):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, **options}) as book:
        fill(book)
    return file.getvalue()


def with_sheet(xml):
    """A sound workbook around a sheet's XML."""
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(b"".join(workbook.write(["m"], [])))) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as out,
    ):
        for name in source.namelist():
            out.writestr(name, xml if name.endswith("sheet1.xml") else source.read(name))
    return file.getvalue()


def test_every_value_is_text_as_it_was_sent(target):
    target.load(with_fields({f"f{n}": text for n, text in enumerate(AWKWARD)} | {"n": 5}))
    content = target.export("xlsx")
    heading, row = sheets(content)["Submissions"]
    assert (heading[:2], heading[-1]) == (["id", "created_at"], "_details")
    assert row[4 : 6 + len(AWKWARD)] == ["85", *AWKWARD, "5"]
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize("format", ["xlsx", "json"])
def test_an_export_comes_back_exactly(services, new_target, format):
    target, other = new_target(services), new_target(services)
    odd = {"": "no name", "a@b.example": "x", "_details": "mine", "n" * 2000: [1], "_x0041\x01": "\ufffe"}
    target.load(with_fields(OURS["fields"], {"e": "later", "z": "x"}, odd, {}, dict(enumerate(AWKWARD))))
    exported = target.export(format)
    assert counts(target.load(exported)) == (0, 0, 5)
    other.load(exported)
    assert without_ids(other) == without_ids(target)


@settings(max_examples=15)
@given(st.lists(st.dictionaries(st.text(), st.text() | st.none() | st.lists(st.integers())), max_size=3))
def test_any_fields_come_back_from_a_workbook(on_sqlite, new_target, many):
    target, other = new_target(on_sqlite), new_target(on_sqlite)
    target.load(with_fields(*many))
    other.load(target.export("xlsx"))
    assert without_ids(other) == without_ids(target)


def test_a_text_too_long_for_a_cell_says_where_the_rest_is(target, new_target):
    target.load(with_fields({"m": "a" * 32_767, "long": "a" + "🙂 x" * 40_000, "list": ["b" * 40_000, 1]}))
    content = target.export("xlsx")
    _, row = sheets(content)["Submissions"]
    assert max(len(cell.encode("utf-16-le")) // 2 for cell in row) == 32_767
    assert (row[5], row[6][-26:]) == ("a" * 32_767, " [… continued in _details]")
    other = new_target(target.services)
    other.load(content)
    assert without_ids(other) == without_ids(target)


def test_rows_past_a_sheets_limit_go_on_the_next(target, new_target, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 3)
    target.load(with_fields(*({"m": str(n)} for n in range(4))))
    content = target.export("xlsx")
    found = {name: [row[5] for row in rows] for name, rows in sheets(content).items()}
    assert found == {"Submissions": ["m", "0", "1"], "Submissions 2": ["m", "2", "3"]}
    assert counts(new_target(target.services).load(content)) == (0, 4, 0)


def test_an_edit_in_a_spreadsheet_stands(target, new_target):
    target.load(with_fields({"guests": 2, "days": ["Fri", "Sat"]}))
    heading, row = sheets(target.export("xlsx"))["Submissions"]
    row[heading.index("guests")] = "3"
    heading, row = [f"{name} " for name in heading] + ["seat"], [*row, "12"]

    def fill(book):
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, heading)
        sheet.write_row(1, 0, row)

    content = saved(fill, strings_to_formulas=False)
    assert new_target(target.services).read(content)[0][1] == {
        "guests": "3",
        "days": ["Fri", "Sat"],
        "seat": "12",
    }


@pytest.mark.parametrize("from_1904", [False, True])
def test_a_spreadsheets_cells_are_read_as_it_shows_them(target, from_1904):
    cells = {
        "Submitted": (datetime(2024, 3, 1, 9, 26, 53), "dd/mm/yy hh:mm"),  # noqa: DTZ001
        "day": (date(2024, 6, 2), 14),
        "at": (time(19, 30), "h:mm AM/PM"),
        "zip": (1234, "00000"),
        "phone": (4930123456789, ""),
        "price": (0.1 + 0.2, '0.00 "days"'),
        "share": (0.07, "0%"),
        "agreed": (True, ""),
        "message": ("Grüße\nお問い合わせ", ""),
    }

    def fill(book):
        book.add_worksheet("Empty")
        book.add_worksheet("Cover").write_column(0, 0, ["Exported from our shop", "March"])
        sheet = book.add_worksheet("Answers")
        sheet.write(0, 0, "Our answers")
        sheet.write_row(2, 0, [*cells, "sum"])
        for column, (value, code) in enumerate(cells.values()):
            sheet.write(3, column, value, book.add_format({"num_format": code}))
        sheet.write_formula(3, len(cells), "=1+1", None, 2)
        book.add_worksheet("Notes").write_column(0, 0, ["note", "Call back"])

    content = saved(fill, date_1904=from_1904)
    assert "Left out: 'Cover', 'Notes'" in " ".join(target.load(content).notes)
    (one,) = target.stored()
    assert one["created_at"] == "2024-03-01T09:26:53.000Z"
    assert list(one["fields"].values()) == [
        *("2024-06-02", "19:30:00", "01234", "4930123456789", "0.3", "7%", "TRUE", "Grüße\nお問い合わせ", "2")
    ]
    assert counts(target.load(content, sheet="Notes")) == (1, 0, 0)
    with pytest.raises(Invalid, match="only 'Empty', 'Cover', 'Answers', 'Notes'"):
        target.load(content, sheet="Other")


CELL = '<c t="inlineStr"><is><t>%s</t></is></c>'


@pytest.mark.parametrize(
    ("xml", "why"),
    [
        (lambda: " " * 40_000_000, "300 times its own size"),
        (lambda: f"<s><row>{CELL % ('a' * 9_000_000)}</row></s>", "Line 1: the row is larger than 8 MB"),
        (lambda: f"<s><row>{CELL % ('a' * 30_000) * 300}</row></s>", "larger than 8 MB"),
        (lambda: '<!DOCTYPE s [<!ENTITY a "aa">]><s>&a;</s>', "DOCTYPE"),
        (lambda: "<s>" * 100, "nested too deeply"),
        (lambda: '<s a="' + "a" * 2_000_000, "tag is too long"),
        (lambda: '<s><row><c r="ZZZZ1"><v>1</v></c></row></s>', "ZZZZ1 is out of place"),
        (lambda: '<s><row><c t="s"><v>7</v></c></row></s>', "damaged"),
        (lambda: f"<s><row>{CELL % 'm'}</row><row>{CELL % 'a'}</row><row>", "damaged"),
        (lambda: "<s/>", "empty"),
    ],
)
def test_a_bad_workbook_is_refused(target, xml, why):
    with pytest.raises(Invalid, match=why):
        target.load(with_sheet(xml()))
    assert target.stored() == []
