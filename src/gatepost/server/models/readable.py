"""Formats sizes, plurals and untrusted text for mail and pages."""

import re
import unicodedata

_URL = re.compile(r"\S*(?:://|www\.)\S*", re.IGNORECASE)
# Mail programs also link bare hosts, e-mail addresses and schemes, so bracket a dot, @ or colon in a word.
_LINK_PUNCTUATION = re.compile(r"(?<=\S)([.:@\u3002])(?=[^\s.])")


def size(count: int) -> str:
    if count < 1000:
        return f"{count} byte{'s' * (count != 1)}"
    return f"{count / 1024:,.0f} KB" if count < 2**20 else f"{count / 2**20:,.1f} MB"


def defanged(text: str) -> str:
    """Make possible spam safe to mail, by breaking up anything that a mail program would turn into a link."""
    text = "".join(c for c in unicodedata.normalize("NFKC", text) if c.isprintable())
    return _LINK_PUNCTUATION.sub(r"[\1]", _URL.sub("[link]", text))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
