"""Turns what a rich-text editor posts into the plain text that its user saw."""

import re
from html import unescape

_MAX_LENGTH = 50_000
_BLOCKS = frozenset({
    "p", "div", "ul", "ol", "li", "blockquote", "pre", "h1", "h2", "h3", "h4", "h5", "h6", "table", "thead",
    "tbody", "tfoot", "tr", "td", "th", "caption", "colgroup", "figure", "figcaption", "section", "article",
    "html", "head", "body",
})  # fmt: skip
_INLINE = frozenset({
    "a", "b", "strong", "i", "em", "u", "s", "del", "ins", "span", "code", "sub", "sup", "mark", "font",
    "strike", "small", "big", "label", "o:p",
})  # fmt: skip
_EMPTY = frozenset({"br", "hr", "img", "col", "meta", "input"})
# Editors write tags in lower case and quote every address. Word leaves simple values unquoted.
_TAG = re.compile(
    r"""<(/?)([a-z][a-z0-9:]{0,9})((?:\s+[\w:-]{1,40}(?:=(?:"[^"<>]*+"|'[^'<>]*+'|[\w-]++))?){0,12}+)\s*/?>"""
)
# Trix and Word mark their text with one-word comments. A longer one could hide something.
_MARKER = re.compile(r"<!--\w{0,20}-->")
_HREF = re.compile(r"""\shref=(?:"([^"]*)"|'([^']*)')""")
_SCHEME = re.compile(r"^(?:https?://|mailto:|tel:)?(?:www\.)?")


def flatten(value: str) -> str:
    """The plain text of an editor's markup, with each link's address once. Other text is returned as it is.

    Markup that is typed into a plain text box is evidence of link spam, so only a well-formed document
    whose text is wrapped in paragraphs, as an editor's is, counts.
    """
    if "</" not in value or len(value) > _MAX_LENGTH:
        return value
    markup = _MARKER.sub("", value).strip()
    first_line, div, rest = markup.partition("<div")
    if div and first_line[:1] not in ("", "<"):
        # In a `contenteditable` element, browsers wrap every line but the first.
        markup = f"<div>{first_line}</div>{div}{rest}"
    text = _text_of(markup)
    return value if text is None else "\n".join(filter(None, map(str.strip, text.split("\n"))))


def _text_of(markup: str) -> str | None:
    """None if no editor would have written it."""
    pieces: list[str] = []
    opened: list[tuple[str, str, int]] = []
    position = 0
    for tag in _TAG.finditer(markup):
        closes, name, attributes = tag.groups()
        text, position = markup[position : tag.start()], tag.end()
        if "<" in text or (text.strip() and not any(outer in _BLOCKS for outer, _, _ in opened)):
            return None
        pieces.append(unescape(text).replace("\xa0", " "))
        if name in _EMPTY:
            pieces.append("\n")
        elif name not in _BLOCKS and name not in _INLINE:
            return None
        elif not closes:
            in_link = any(outer == "a" for outer, _, _ in opened)
            if (name == "a" and (in_link or not opened)) or len(opened) > 30:
                return None
            if name in _BLOCKS:
                pieces.append("\n")
            opened.append((name, attributes, len(pieces)))
        elif not opened or opened[-1][0] != name:
            return None
        else:
            _, attributes, start = opened.pop()
            if name in _BLOCKS:
                pieces.append("\n")
            elif name == "a" and (href := _HREF.search(attributes)):
                pieces[start:] = [_link("".join(pieces[start:]), unescape(href[1] or href[2] or ""))]
    return None if opened or markup[position:] else "".join(pieces)


def _link(label: str, address: str) -> str:
    """Where a link leads is never hidden behind its label."""
    if _SCHEME.sub("", label.strip()).rstrip("/") == _SCHEME.sub("", address).rstrip("/"):
        return address if address.startswith("http") else label
    return f"{label} {address} "
