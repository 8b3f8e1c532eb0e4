"""Lists the texts in a submission, however deeply they are nested."""

from collections.abc import Iterable, Mapping
from itertools import repeat

MAX_DEPTH = 32
_MAX_PATH = 200
_LABEL_KEYS = ("name", "label", "key")
_LISTS = (list, tuple)


def texts_in(fields: Mapping[str, object]) -> list[tuple[str, str]]:
    """Every non-empty string, in order, with its path. The items of a list share the list's path."""
    found: list[tuple[str, str]] = []
    _gather(fields.items(), "", found, MAX_DEPTH)
    return found


def _gather(
    items: Iterable[tuple[str, object]], above: str, found: list[tuple[str, str]], depth: int
) -> None:
    for name, value in items:
        path = f"{above}.{name}"[-_MAX_PATH:] if above else str(name)
        if isinstance(value, str):
            if value:
                found.append((path, value))
        elif not (value and depth):
            continue
        elif isinstance(value, _LISTS):
            _gather(zip(repeat(path), value), "", found, depth - 1)
        elif isinstance(value, dict):
            _gather(_entries(value), path, found, depth - 1)


def _entries(value: dict[str, object]) -> Iterable[tuple[str, object]]:
    """A mapping's items. `{"name": "email", "value": …}`, as form builders post it, is the field `email`."""
    if "value" in value:
        for key in _LABEL_KEYS:
            if isinstance(label := value.get(key), str):
                # The label is listed too, under a neutral name: a sender could write anything in it.
                rest = [("label" if name == key else name, item) for name, item in value.items()]
                return [(label if name == "value" else name, item) for name, item in rest]
    return value.items()
