"""Fits a message into a chat service's limits, with the visitor's text escaped."""

import re
from collections.abc import Callable
from typing import NamedTuple

from .channel import Rows

SHORTENED = "Shortened. The whole message is in the console."
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")
_LONGEST_LABEL = 120


class ChatLimits(NamedTuple):
    """Lengths are those of the escaped text. Leave room outside `total` for a title and `SHORTENED`."""

    rows: int
    piece: int
    """The longest text in one block or field. A longer value is split into several pieces."""
    total: int
    """For all labels and values together. A label may take 120, so allow well over that for each row."""
    escape: Callable[[str], str] = str
    """Makes one character safe, so that a visitor can add no markup and mention nobody."""
    length: Callable[[str], int] = len
    """Measures text as the service does."""

    def label(self, text: str) -> str:
        """A title or a field's name as one short, escaped line."""
        return self._split(" ".join(text[:1000].split()) or "(no name)", _LONGEST_LABEL)[0][0]

    def fit(self, rows: Rows) -> tuple[list[tuple[str, list[str]]], bool]:
        """Each row's label and pieces, and whether all of it fitted. The longest values are cut first."""
        labels = [self.label(name) for name, _ in rows[: self.rows]]
        values = [value.replace("\r\n", "\n").strip() or "(empty)" for _, value in rows[: self.rows]]
        room, whole = self.total - sum(map(self.length, labels)), len(rows) <= self.rows
        pieces: dict[int, list[str]] = {}
        for index in sorted(range(len(values)), key=lambda index: len(values[index])):
            split, fitted = self._split(values[index], room // (len(values) - len(pieces)))
            # Chat services refuse blank text.
            pieces[index] = [piece for piece in split if piece.strip()]
            room -= sum(map(self.length, split))
            whole &= fitted
        return [(label, pieces[index]) for index, label in enumerate(labels)], whole

    def _split(self, text: str, limit: int) -> tuple[list[str], bool]:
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
