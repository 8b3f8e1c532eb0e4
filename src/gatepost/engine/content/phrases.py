"""Finds stock phrases in one pass over a message's words."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files
from itertools import accumulate, compress, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.text import fold, plain
from gatepost.engine.content.word_hashes import hash_pairs, hash_words
from gatepost.engine.labels.example import Hashes

Phrases = dict[str, list[str]]
"""The distinct stock phrases in a text, by kind."""

# Each node maps a word to the next node, and `_END` to the kind of the phrase that ends there.
_Node = dict[str, Any]
_END = ""
_SIEVE_SHIFT = 14


def find_phrases(words: list[str]) -> Phrases:
    """The stock phrases among folded words."""
    return _starting_at(compress(range(len(words)), map(_trie().__contains__, words)), words)


def find_phrases_in_all(texts: Sequence[list[str]], hashes: Sequence[Hashes]) -> list[Phrases]:
    """`find_phrases` for several texts, given their words' hashes, which rule out most starts at once."""
    sieve, singles = _sieve(), np.concatenate(hashes)
    possible = sieve.take(singles >> _SIEVE_SHIFT)
    possible[:-1] |= sieve.take(hash_pairs(singles[:-1], singles[1:]) >> _SIEVE_SHIFT)
    firsts = [0, *accumulate(map(len, texts))]
    starts: list[list[int]] = [[] for _ in texts]
    text = 0
    for place in possible.nonzero()[0].tolist():
        while place >= firsts[text + 1]:
            text += 1
        starts[text].append(place - firsts[text])
    return list(map(_starting_at, starts, texts))


def _starting_at(starts: Iterable[int], words: list[str]) -> Phrases:
    root = _trie()
    found: Phrases = {}
    count = len(words)
    for start in starts:
        node: _Node | None = root.get(words[start])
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
def _sieve() -> NDArray[np.bool_]:
    """True at the top bits of the hash of each phrase's first two words, or of its only word."""
    root = {word: node for word, node in _trie().items() if word != _END}
    alone = hash_words(" ".join(word for word, node in root.items() if _END in node))
    pairs = hash_words(" ".join(f"{word} {after}" for word, node in root.items() for after in node if after))
    sieve = np.zeros(1 << (32 - _SIEVE_SHIFT), np.bool_)
    sieve[np.concatenate((alone, hash_pairs(pairs[::2], pairs[1::2]))) >> _SIEVE_SHIFT] = True
    return sieve


@cache
def _trie() -> _Node:
    root: _Node = {}
    kind = ""
    for line in files(__package__).joinpath("phrases.txt").read_text("utf-8").splitlines():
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
