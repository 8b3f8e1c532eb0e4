"""The manual, served from the package, so that it matches the version and needs no outside site."""

import re
from functools import cache
from itertools import pairwise
from pathlib import Path

from markupsafe import Markup
from starlette.responses import Response

from ...errors import NotFound
from .request import ConsoleRequest

_PACKAGE = Path(__file__).parents[3]
# A wheel carries `docs/` as `manual/`. A clone has it where it is written.
_FOLDER = next(filter(Path.is_dir, (_PACKAGE / "manual", _PACKAGE.parents[1] / "docs")), _PACKAGE)
_IMAGE = re.compile(r"!\[[^\]]*\]\([^)]*\)")
_OUTSIDE_MANUAL = re.compile(r"\[([^\]]+)\]\(\.\./[^)]+\)")


def show(request: ConsoleRequest) -> Response:
    page = request.http.path_params["page"]
    if page not in _pages():
        raise NotFound("The manual has no such page.")
    title, html = _render(page)
    return request.page("manual", title=title, html=html, page=page, pages=_pages())


@cache
def _pages() -> dict[str, str]:
    """Each page's title by its file name, in the order of the titles."""
    titles = {
        path.name: path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in _FOLDER.glob("*.md")
    }
    return dict(sorted(titles.items(), key=lambda item: item[1]))


@cache
def _render(page: str) -> tuple[str, Markup]:
    from markdown_it import MarkdownIt

    text = (_FOLDER / page).read_text("utf-8").partition("\n")[2]
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = markdown.parse(_OUTSIDE_MANUAL.sub(r"\1", _IMAGE.sub("", text)))
    for token, following in pairwise(tokens):
        token.attrs.pop("style", None)  # A column's alignment, which the content security policy forbids.
        if token.type == "heading_open":
            token.attrs["id"] = re.sub(r"[^\w -]", "", following.content).lower().replace(" ", "-")
        elif token.type == "th_open" and not following.content:
            token.tag = "td"
    html = markdown.renderer.render(tokens, markdown.options, {})
    # What scrolls sideways must be reachable by keyboard.
    return _pages()[page], Markup(
        re.sub("<(pre|table)>", r'<\1 tabindex="0">', html.replace("<td></th>", "<td></td>"))
    )
