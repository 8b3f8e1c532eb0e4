"""How large a row of an imported file may be."""

from ..errors import Invalid
from ..settings import MB, Settings

MAX_COLUMNS = 16_384
"""As many as a spreadsheet has."""


def max_row(settings: Settings) -> int:
    """In characters. An export of any post fits, though JSON may spell one character with six."""
    return 8 * max(settings.max_fields_bytes, MB)


def row_too_large(line: int, most: int) -> Invalid:
    return Invalid(
        f"Line {line}: the row is larger than {most // MB:,} MB. Is a quote left open? "
        "The limit is eight times GATEPOST_MAX_FIELDS_BYTES."
    )


def too_many_columns(line: int) -> Invalid:
    return Invalid(f"Line {line}: the row has more than {MAX_COLUMNS:,} columns.")
