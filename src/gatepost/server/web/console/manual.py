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
INDEX = "index.md"
_IMAGE = re.compile(r"!\[[^\]]*\]\([^)]*\)")
_OUTSIDE_MANUAL = re.compile(r"\[([^\]]+)\]\(\.\./([^)]+)\)")
_INDEX_ROW = re.compile(r"^\| \[([^\]]+)\]\(([\w-]+\.md)\)", re.MULTILINE)


def show(request: ConsoleRequest) -> Response:
    page = request.http.path_params["page"]
    if page != INDEX and not any(page in pages for pages in contents().values()):
        raise NotFound("The manual has no such page.")
    title, html = _render(page)
    groups = {} if page == INDEX else contents()
    return request.page("manual", title=title, html=html, page=page, groups=groups)


@cache
def contents() -> dict[str, dict[str, str]]:
    """The groups on the index page, each with its pages' titles by file name.

    The MkDocs site and the README's table are made from this too, so that all three agree.
    """
    sections = (_FOLDER / INDEX).read_text("utf-8").split("\n## ")[1:]
    return {
        section.partition("\n")[0]: {name: title for title, name in _INDEX_ROW.findall(section)}
        for section in sections
    }


def outside_links_as_paths(markdown: str) -> str:
    """Replace each link that leaves `docs/` with its path, since only `docs/` is served."""

    def as_path(link: re.Match[str]) -> str:
        text, path = link.groups()
        return f"`{path}`" if text.strip("`") in path else f"{text} (`{path}`)"

    return _OUTSIDE_MANUAL.sub(as_path, markdown)


@cache
def _render(page: str) -> tuple[str, Markup]:
    from markdown_it import MarkdownIt

    heading, _, text = (_FOLDER / page).read_text("utf-8").partition("\n")
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    # The screenshots are left out: they show the console, which the reader has in front of them.
    tokens = markdown.parse(outside_links_as_paths(_IMAGE.sub("", text)))
    for token, following in pairwise(tokens):
        token.attrs.pop("style", None)  # A column's alignment, which the content security policy forbids.
        if token.type == "heading_open":
            token.attrs["id"] = re.sub(r"[^\w -]", "", following.content).lower().replace(" ", "-")
        elif token.type == "th_open" and not following.content:
            token.tag = "td"
    html = markdown.renderer.render(tokens, markdown.options, {})
    # What scrolls sideways must be reachable by keyboard.
    return heading.lstrip("# "), Markup(
        re.sub("<(pre|table)>", r'<\1 tabindex="0">', html.replace("<td></th>", "<td></td>"))
    )
