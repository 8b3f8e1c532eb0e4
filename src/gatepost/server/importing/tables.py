"""Tables as spreadsheets save them: with or without titles above the header, and CSV with any separator."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import count, islice
from statistics import median_high
from typing import IO, Any, NamedTuple

from ...engine.names import gather
from ..errors import Invalid
from ..manage.exports import export_table
from . import columns, limits

_SEPARATORS = ",;\t|"
_SAMPLE_LINES = 200
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_A_VALUE = re.compile(r"\S+@\S+\.\w+|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([T ,].*)?")
_WHICH_LINE = "If the column names are on another line, give its number with --header-line."

Record = tuple[int, list[str]]
"""The line on which a row starts, and its cells."""


class Header(NamedTuple):
    line: int
    separator: str
    """Empty in a workbook."""
    names: list[str]
    fitting: int
    """How many rows of the sample have as many cells."""


def find_header(text: IO[str], stated_line: int | None, max_row: int) -> Header:
    """Of a CSV file."""
    csv.field_size_limit(2**31 - 1)  # `_records` has the limit, which is on the row.
    first = (stated_line or 1) - 1
    numbered = islice(enumerate(_lines(text, max_row), 1), first, None)
    sample = [line for _, (line,) in sample_of(((n, [line]) for n, line in numbered), max_row)]
    separators = _SEPARATORS
    if sample and not first and (stated := _SEPARATOR_LINE.fullmatch(sample[0])):
        separators, first, sample = stated[1], 1, sample[1:]
    found = []
    for one in separators:
        records = list(_records(sample, first, one, max_row, strict=False))
        if header := header_among(records, one, stated_line is not None):
            found.append(header)
    if not found:
        raise Invalid(f"The file has no header{f' on line {stated_line}' if stated_line else ''}.")
    header = max(found, key=lambda one: (columns.any_usual(one.names), len(one.names) > 1, one.fitting))
    require_names(header, stated_line)
    return header


def sample_of(records: Iterable[Record], max_row: int) -> Iterator[Record]:
    """The first few records, in which to look for the header."""
    for record in islice(records, _SAMPLE_LINES):
        yield record
        if (max_row := max_row - sum(map(len, record[1]))) < 0:
            return


def require_names(header: Header, stated_line: int | None) -> None:
    if len(header.names) > limits.MAX_COLUMNS:
        raise limits.too_many_columns(header.line)
    values = (name for name in header.names if len(name) < 300 and _A_VALUE.fullmatch(name))
    if not stated_line and not is_ours(header) and (value := next(values, None)):
        raise Invalid(
            f"Line {header.line}: {value!r} is a value, where column names were expected. "
            f"Add a header that names every column. {_WHICH_LINE}"
        )


def header_among(rows: list[Record], separator: str, is_stated: bool) -> Header | None:
    """Finds the header: the first row with known column names, or with as many cells as those below."""
    counts = [sum(1 for cell in cells if cell.strip()) for _, cells in rows]
    for index, (line, cells) in enumerate(rows):
        names = [cell.strip() for cell in cells]
        # A table of one column has nothing to tell a title by, and data frames leave a first column unnamed.
        usual = median_high(counts[index + 1 :] or [0]) - (not names[0] and counts[index] > 1)
        is_comment = names[0].startswith(("# ", "```")) and counts[index] < 3
        is_full = counts[index] >= usual or _are_ours(names)
        if is_stated or (not is_comment and (is_full or columns.are_plainly_names(names))):
            fitting = sum(len(other) == len(cells) for _, other in rows[index:])
            while not names[-1]:
                names.pop()
            return Header(line, separator, names, fitting)
    return None


def _lines(text: IO[str], max_row: int) -> Iterator[str]:
    for number in count(1):
        if len(line := text.readline(max_row + 1)) > max_row:
            raise limits.row_too_large(number, max_row)
        if not line:
            return
        yield line


def _records(
    lines: Iterable[str], skipped: int, separator: str, max_row: int, strict: bool
) -> Iterator[Record]:
    """Each row that is not blank."""
    line, size = skipped + 1, 0

    def counted() -> Iterator[str]:
        nonlocal size
        for text in lines:
            if (size := size + len(text)) > max_row:
                raise limits.row_too_large(line, max_row)
            yield text

    reader = csv.reader(counted(), delimiter=separator, skipinitialspace=True, strict=strict)
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield line, cells
            line, size = skipped + reader.line_num + 1, 0
    except csv.Error as error:
        raise Invalid(
            f"Line {line}: a quoted cell is not closed properly ({error}). Is the file cut short?"
        ) from None


def csv_records(text: IO[str], header: Header, max_row: int) -> Iterator[Record]:
    """From the header on."""
    lines = islice(_lines(text, max_row), header.line - 1, None)
    return _records(lines, header.line - 1, header.separator, max_row, strict=True)


def is_ours(header: Header) -> bool:
    return _are_ours(header.names)


def _are_ours(names: list[str]) -> bool:
    return {*export_table.OWN_COLUMNS, *export_table.LAST_COLUMNS} <= set(names)


def rows(records: Iterator[Record], header: Header) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each row by column name, with its line. Only our own export's cells are free of padding."""
    _, heading = next(records)
    ours, width = is_ours(header), len(header.names)
    names = [name or f"column {n}" for n, name in enumerate(header.names, 1)]
    if ours:
        # A field's name may be empty, or have spaces at its ends. Around our own names they are padding.
        names = heading[:width] if _are_ours(heading) else header.names
    dated = columns.date_among(tuple(names))
    for line, cells in records:
        if ours and names[-1] == export_table.DETAILS:
            cells = [*cells[: width - 1], "".join(cells[width - 1 :])]
        if extra := next(filter(str.strip, cells[width:]), None):
            remedy = f"A value that holds {header.separator!r} must be in quotes."
            raise Invalid(
                f"Line {line}: {extra[:40]!r} is past the {width} columns named on line {header.line}. "
                f"{remedy if header.separator else 'Give its column a name.'} {_WHICH_LINE}"
            )
        if cells == heading or (cells[0].strip() == "```" and len(cells) == 1):
            continue  # Exports that were joined end to end, or copied with their code fence.
        cells += [""] * (width - len(cells)) if ours or not header.separator else []
        pairs = zip(names, cells if ours else map(str.strip, cells), strict=False)
        # An empty cell is a field that was not sent, but an empty date must not give way to another column.
        yield line, dict(pairs) if ours else gather(pair for pair in pairs if pair[1] or pair[0] == dated)
