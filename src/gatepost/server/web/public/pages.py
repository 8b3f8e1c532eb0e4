"""The few pages that visitors see."""

from collections.abc import Mapping
from typing import Any

from ....browser import markup
from ....i18n import texts
from ....i18n.languages import ENGLISH
from ....replies.problems import Problem
from ...models.records import text_of
from .. import templating

HEADERS = {
    "content-security-policy": "default-src 'none'; style-src 'self'; base-uri 'none'; form-action 'none'",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}

_templates = templating.environment(__package__)
_templates.globals.update(texts=texts, markup=markup)


def render(template: str, language: str = ENGLISH, **context: Any) -> str:
    return _templates.get_template(template).render(context, language=language)


def refusal(problem: Problem, fields: Mapping[str, Any], root: str, language: str) -> str:
    """Says what went wrong, and shows what was typed so that it can be copied."""
    typed = [(name, text) for name, value in fields.items() if (text := text_of(value))]
    return render("refused.html", language, problem=problem, typed=typed, root=root)
