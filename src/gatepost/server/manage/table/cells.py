"""Lays a submission's fields out flat, as the cells of one row."""

from collections.abc import Mapping
from typing import Any

from ....engine.fields.values import MAX_DEPTH, texts_in
from ...models.records import text_of

Cells = dict[str, list[str]]
"""The answers in each field, by its path. A group of checkboxes has several, and a blank field none."""


def cells_of(fields: Mapping[str, Any]) -> Cells:
    cells: Cells = {}
    for name, value in fields.items():
        if isinstance(value, str):
            cells[name] = [answer] if (answer := value.strip()) else []
            continue
        for path, text in texts_in({name: _as_texts(value, MAX_DEPTH)}):
            if answer := text.strip():
                cells.setdefault(path, []).append(answer)
    return cells


def _as_texts(value: Any, depth: int) -> Any:
    """Numbers and booleans are answers too."""
    if isinstance(value, dict):
        return {name: _as_texts(item, depth - 1) for name, item in value.items()} if depth else None
    if isinstance(value, list):
        return [_as_texts(item, depth - 1) for item in value] if depth else None
    return text_of(value)
