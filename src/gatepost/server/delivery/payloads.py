"""Webhook bodies: our own JSON, and messages for Slack and Discord in which visitors' text is inert."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ..models import embedded
from ..models.form import FormSpec
from ..models.records import StoredSubmission, iso, text_of, to_json

Rows = list[tuple[str, str]]

_DISCORD_MARKUP = re.compile(r"[\\*_~`|<>\[\]()#:@-]")
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")
_NAME = 120
_CUT = "Shortened. The whole message is in the console."


def for_submission(
    format: str, spec: FormSpec, submission: StoredSubmission, base_url: str
) -> dict[str, Any]:
    if format == "json":
        data = {"form": spec.slug, **submission.as_dict(base_url)}
        return {"type": "submission.created", "timestamp": iso(submission.created_at), "data": data}
    rows = [(name, text_of(value)) for name, value in embedded.as_files(submission)[0].fields.items()]
    if subject := submission.meta.get("subject"):
        rows.insert(0, ("Subject", subject))
    rows += [("File", file.name) for file in submission.files]
    return _CHATS[format](f"New message: {spec.title}", rows)


def for_test(format: str, spec: FormSpec, text: str, created_at: int) -> dict[str, Any]:
    if format == "json":
        return {"type": "test", "timestamp": iso(created_at), "data": {"form": spec.slug, "message": text}}
    return _CHATS[format](f"Test: {spec.title}", [("Message", text)])


class _Chat(NamedTuple):
    """One service's way of escaping and of counting, and limits that leave room for a title and `_CUT`."""

    escape: Callable[[str], str]
    length: Callable[[str], int]
    rows: int
    piece: int
    total: int

    def split(self, text: str, limit: int) -> tuple[list[str], bool]:
        """The escaped text within `limit`, in pieces that cut no escape, and whether all of it fitted."""
        pieces, used, in_piece = [""], 0, 0
        for character in text:
            escaped = self.escape(_CONTROLS.sub("\ufffd", character))
            length = self.length(escaped)
            if used + length > limit:
                pieces[-1] += "…"
                return pieces, False
            if in_piece + length > self.piece:
                pieces.append("")
                in_piece = 0
            pieces[-1] += escaped
            used, in_piece = used + length, in_piece + length
        return pieces, True

    def label(self, text: str) -> str:
        return self.split(" ".join(text[:1000].split()) or "(no name)", _NAME)[0][0]

    def pack(self, rows: Rows) -> tuple[list[tuple[str, list[str]]], bool]:
        """Each row's label and pieces, and whether nothing was left out. The longest values give way."""
        labels = [self.label(name) for name, _ in rows[: self.rows]]
        values = [value.replace("\r\n", "\n").strip() or "(empty)" for _, value in rows[: self.rows]]
        room, whole = self.total - sum(map(self.length, labels)), len(rows) <= self.rows
        pieces: dict[int, list[str]] = {}
        for index in sorted(range(len(values)), key=lambda index: len(values[index])):
            split, fitted = self.split(values[index], room // (len(values) - len(pieces)))
            # Both services refuse blank text.
            pieces[index] = [piece for piece in split if piece.strip()]
            room -= sum(map(self.length, split))
            whole &= fitted
        return [(label, pieces[index]) for index, label in enumerate(labels)], whole


# 150 characters a header, 3,000 a section, 50 blocks, and in practice about 13,000 as JSON in all.
_SLACK = _Chat(
    lambda text: text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"),
    lambda text: len(to_json(text).encode()) - 2,
    rows=40,
    piece=2800,
    total=8500,
)
# 256 characters a title or field name, 1,024 a value, 25 fields and 6,000 in all. An emoji may count as two.
_DISCORD = _Chat(
    lambda text: _DISCORD_MARKUP.sub(r"\\\g<0>", text),
    lambda text: len(text.encode("utf-16-le")) // 2,
    rows=20,
    piece=1020,
    total=5600,
)


def _slack(title: str, rows: Rows) -> dict[str, Any]:
    def block(kind: str, text: str) -> dict[str, Any]:
        return {"type": kind, "text": {"type": "plain_text", "text": text, "emoji": False}}

    packed, whole = _SLACK.pack(rows)
    texts = [text for label, (first, *rest) in packed for text in (f"{label}: {first}", *rest)]
    title = _SLACK.label(title)
    blocks = [block("header", title), *(block("section", text) for text in texts)]
    if not whole:
        blocks.append(block("section", _CUT))
    return {"text": title, "blocks": blocks, "unfurl_links": False, "unfurl_media": False}


def _discord(title: str, rows: Rows) -> dict[str, Any]:
    packed, whole = _DISCORD.pack(rows)
    fields = [
        {"name": "…" if index else label, "value": piece}
        for label, pieces in packed
        for index, piece in enumerate(pieces)
    ]
    embed: dict[str, Any] = {"title": _DISCORD.label(title), "fields": fields}
    if not whole:
        embed["footer"] = {"text": _CUT}
    return {"embeds": [embed], "allowed_mentions": {"parse": []}}


_CHATS = {"slack": _slack, "discord": _discord}
