"""Renders a mail's plain and HTML parts from a pair of templates. The HTML one escapes every value."""

import unicodedata
from typing import Any

import jinja2
from markupsafe import Markup, escape

from ...models import readable


def _direction(text: str | None) -> str:
    """`ltr` or `rtl`, from the first letter. Several mail programs ignore `dir="auto"`."""
    for character in (text or "")[:200]:
        if (kind := unicodedata.bidirectional(character)) in ("L", "R", "AL"):
            return "ltr" if kind == "L" else "rtl"
    return "ltr"


def _lines(text: str) -> Markup:
    return Markup("<br>").join(escape(text).splitlines())


_templates = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=jinja2.select_autoescape(["html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters |= {"direction": _direction, "lines": _lines, "size": readable.size}


def render(template: str, /, **context: Any) -> tuple[str, str]:
    """The plain part and the HTML part."""
    text, html = (_templates.get_template(f"{template}.{kind}").render(context) for kind in ("txt", "html"))
    return text, html
