"""Makes a slug from a name in any language."""

import re
import unicodedata
from collections.abc import Callable
from itertools import count

_LONGEST = 56
# Letters that Unicode does not decompose into a base letter and an accent.
_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "\u0131": "i"}
)


def from_name(name: str, fallback: str, is_taken: Callable[[str], object]) -> str:
    """A free slug. A name with no Latin letters gets `fallback`, and one that is taken gets a number."""
    letters = unicodedata.normalize("NFKD", name).casefold().translate(_LETTERS)
    letters = "".join(c for c in letters if not unicodedata.combining(c) and c not in "'\u2019")
    stem = "-".join(re.findall("[a-z0-9]+", letters))[:_LONGEST].strip("-") or fallback
    candidates = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(slug for slug in candidates if not is_taken(slug))
