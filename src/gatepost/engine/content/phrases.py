"""Finds stock phrases in one pass over a message's words."""

import re
from functools import cache
from importlib.resources import files
from itertools import compress, product
from typing import Any

from gatepost.engine.content.text import fold, plain

# Each node maps a word to the next node, and `_END` to the kind of the phrase that ends there.
_Node = dict[str, Any]
_END = ""
_LISTS = ("phrases.txt", "phrases_translated.txt")


def find_phrases(words: list[str]) -> dict[str, list[str]]:
    """The distinct stock phrases among folded words, by kind."""
    root = _trie()
    found: dict[str, list[str]] = {}
    count = len(words)
    for start in compress(range(count), map(root.__contains__, words)):
        node: _Node | None = root[words[start]]
        stop = start + 1
        while node is not None:
            if _END in node:
                phrases = found.setdefault(node[_END], [])
                if (phrase := " ".join(words[start:stop])) not in phrases:
                    phrases.append(phrase)
            node = node.get(words[stop]) if stop < count else None
            stop += 1
    return found


@cache
def _trie() -> _Node:
    root: _Node = {}
    kind = ""
    lists = (files(__package__).joinpath(name).read_text("utf-8") for name in _LISTS)
    for line in "\n".join(lists).splitlines():
        if line.startswith("["):
            kind = line.strip("[]")
        elif line and not line.startswith("#"):
            for pattern in line.split(" ; "):
                for choice in product(*(piece.split("|") for piece in re.split(r"[()]", pattern))):
                    node = root
                    for word in fold(plain("".join(choice))).split():
                        node = node.setdefault(word, {})
                    node[_END] = kind
    return root
