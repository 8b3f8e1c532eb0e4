"""The few pages that visitors see."""

from collections.abc import Mapping
from typing import Any

import jinja2

from ....browser import markup, texts
from ....browser.languages import ENGLISH
from ....browser.problems import Problem
from ...models.records import text_of

HEADERS = {
    "content-security-policy": "default-src 'none'; style-src 'self'; base-uri 'none'; form-action 'none'",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals.update(texts=texts, markup=markup)


def render(template: str, language: str = ENGLISH, **context: Any) -> str:
    return _templates.get_template(template).render(context, language=language)


def refusal(problem: Problem, fields: Mapping[str, Any], root: str, language: str) -> str:
    """Says what went wrong, and shows what was typed so that it can be copied."""
    typed = [(name, text) for name, value in fields.items() if (text := text_of(value))]
    return render("refused.html", language, problem=problem, typed=typed, root=root)
