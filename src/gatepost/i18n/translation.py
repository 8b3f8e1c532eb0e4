"""Translatable texts, and the gettext catalogues that translate them.

The `.po` files are read as they are, so there is no compiled copy to build or to fall out of date.
"""

import ast
import gettext
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from .languages import DECIMAL_POINT, ENGLISH, NAMES

_STATEMENT = re.compile(r'^(msgid|msgid_plural|msgstr)(?:\[\d\])? ((?:".*"\n?)+)', re.MULTILINE)
_PLURAL_RULE = re.compile(r"plural=([^;\n]+)")


class Catalogue(NamedTuple):
    """Each English text's translated forms, and the rule that picks one for a count."""

    forms: Mapping[str, list[str]]
    plural: Callable[[int], int]


@dataclass(frozen=True, slots=True)
class Text:
    """An English text, which is its key in the catalogues. With `plural`, the value `count` picks a form."""

    english: str
    plural: str = ""
    values: Mapping[str, "str | float | Text"] = field(default_factory=dict)

    def fill(self, **values: "str | float | Text") -> "Text":
        return replace(self, values=values)

    def say(self, language: str) -> str:
        """The text with its values put in. It is English where the catalogue lacks it."""
        count = self.values.get("count")
        count = count if self.plural and isinstance(count, int) else 1
        pattern = self.english if count == 1 else self.plural
        known = catalogue(language)
        if forms := known.forms.get(self.english):
            pattern = forms[known.plural(count) if self.plural else 0]
        return pattern.format_map(
            {name: _format_value(value, language) for name, value in self.values.items()}
        )

    def __str__(self) -> str:
        return self.say(ENGLISH)


def counted(singular: str, plural: str) -> Text:
    """A text with plural forms. It is a separate function so that `pybabel extract` can recognise it."""
    return Text(singular, plural)


@cache
def catalogue(language: str) -> Catalogue:
    """`language` is a key of `NAMES`."""
    if language == ENGLISH or language not in NAMES:
        return Catalogue({}, lambda count: 0)
    return _parse(files(__package__).joinpath("locales", f"{language}.po").read_text("utf-8"))


def _parse(source: str) -> Catalogue:
    """As gettext does, this leaves out an entry that is untranslated or marked as fuzzy."""
    forms = {}
    for entry in source.split("\n\n"):
        strings = [
            (keyword, ast.literal_eval(f"({quoted})")) for keyword, quoted in _STATEMENT.findall(entry)
        ]
        translated = [text for keyword, text in strings if keyword == "msgstr"]
        if translated and all(translated) and not re.search(r"^#,.*fuzzy", entry, re.MULTILINE):
            forms[strings[0][1]] = translated
    rule = _PLURAL_RULE.search(forms.pop("", [""])[0])
    return Catalogue(forms, gettext.c2py(rule[1] if rule else "n != 1"))


def _format_value(value: str | float | Text, language: str) -> str:
    if isinstance(value, Text):
        return value.say(language)
    if isinstance(value, int):
        # Elsewhere, the comma of 1,000 would be read as a decimal mark.
        return f"{value:,}" if language in DECIMAL_POINT else str(value)
    if isinstance(value, float):
        return f"{value:.3g}".replace(".", "." if language in DECIMAL_POINT else ",")
    return value
