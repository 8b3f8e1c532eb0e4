"""Turns what a rich-text editor posts into the plain text that its user saw."""

import re
from html import unescape

_MAX_LENGTH = 50_000
_BLOCKS = frozenset({
    "p", "div", "ul", "ol", "li", "blockquote", "pre", "h1", "h2", "h3", "h4", "h5", "h6", "table", "thead",
    "tbody", "tr", "td", "th", "figure", "figcaption",
})  # fmt: skip
_INLINE = frozenset({
    "a", "b", "strong", "i", "em", "u", "s", "del", "ins", "span", "code", "sub", "sup", "mark", "font",
})  # fmt: skip
_EMPTY = frozenset({"br", "hr", "img"})
# Editors write tags in lower case, and quote every attribute.
_TAG = re.compile(r'<(/?)([a-z][a-z0-9]{0,9})((?: [a-z-]{1,30}(?:="[^"<>]*+")?){0,12}+) ?/?>')
_HREF = re.compile(r' href="([^"]*)"')
_SCHEME = re.compile(r"^(?:https?://|mailto:|tel:)?(?:www\.)?")


def flatten(value: str) -> str:
    """The plain text of an editor's markup, with each link's address once. Other text is returned as it is.

    Markup that is typed into a plain text box is evidence of link spam, so only a well-formed document
    that is wrapped in paragraphs, as an editor's is, counts.
    """
    if value[:1] != "<" or len(value) > _MAX_LENGTH:
        return value
    pieces: list[str] = []
    opened: list[tuple[str, str, int]] = []
    position = 0
    for tag in _TAG.finditer(value):
        closes, name, attributes = tag.groups()
        text, position = value[position : tag.start()], tag.end()
        if "<" in text or (text.strip() and not opened):
            return value
        pieces.append(unescape(text).replace("\xa0", " "))
        if name in _EMPTY:
            pieces.append("\n")
        elif name not in _BLOCKS and not (opened and name in _INLINE):
            return value
        elif not closes:
            if (name == "a" and any(outer == "a" for outer, _, _ in opened)) or len(opened) > 30:
                return value
            opened.append((name, attributes, len(pieces)))
        elif not opened or opened[-1][0] != name:
            return value
        else:
            _, attributes, start = opened.pop()
            if name in _BLOCKS:
                pieces.append("\n")
            elif name == "a" and (href := _HREF.search(attributes)):
                pieces[start:] = [_link("".join(pieces[start:]), unescape(href[1]))]
    if opened or not position or value[position:].strip():
        return value
    return "\n".join(filter(None, map(str.strip, "".join(pieces).split("\n"))))


def _link(label: str, address: str) -> str:
    """Where a link leads is never hidden behind its label."""
    if _SCHEME.sub("", label.strip()).rstrip("/") == _SCHEME.sub("", address).rstrip("/"):
        return address if address.startswith("http") else label
    return f"{label} {address} "
