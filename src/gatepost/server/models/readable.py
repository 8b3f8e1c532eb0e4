"""Sizes and visitors' text, as mail and pages show them."""

import re
import unicodedata

_URL = re.compile(r"\S*(?:://|www\.)\S*", re.IGNORECASE)
# Mail programs also make links of bare hosts, addresses and schemes, so no dot, @ or colon may join words.
_JOINT = re.compile(r"(?<=\S)([.:@\u3002])(?=[^\s.])")


def size(count: int) -> str:
    if count < 1000:
        return f"{count} byte{'s' * (count != 1)}"
    return f"{count / 1024:,.0f} KB" if count < 2**20 else f"{count / 2**20:,.1f} MB"


def defanged(text: str) -> str:
    """A line of what may be spam, with nothing that a mail program would make a link of."""
    text = "".join(c for c in unicodedata.normalize("NFKC", text) if c.isprintable())
    return _JOINT.sub(r"[\1]", _URL.sub("[link]", text))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
