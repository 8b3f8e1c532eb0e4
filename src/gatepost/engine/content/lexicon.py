"""Finds a text's words in a list of the common words of some thirty languages.

The list is held as sorted checksums, which take a tenth of the memory of the words themselves.
"""

from bisect import bisect_left
from itertools import chain, groupby
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.text import is_unspaced

_MOST_WORDS = 300
_FROM_THE_END = 80
_LONGEST_WORD = 24
_LONGEST_STEM = 12
_LONGEST_UNSPACED = 4
_CACHED_WORDS = 20_000
_BUCKET_SHIFT = 14


def key_of(word: str) -> int:
    return crc32(word.encode("utf-8", "ignore"))


class Lexicon(dict[str, tuple[int, ...]]):
    """Maps a folded word to its rows in the list, and remembers the words that it met lately."""

    def __init__(self, keys: NDArray[np.uint32]) -> None:
        self.keys_in_order = keys
        self._keys = keys.data
        # Where the keys with each value of the top bits start, so that a search takes 2 steps and not 19.
        firsts = np.arange(1 << (32 - _BUCKET_SHIFT), dtype=np.uint32) << _BUCKET_SHIFT
        self._starts = np.append(keys.searchsorted(firsts), len(keys)).astype(np.uint32).data

    def rows(self, tokens: list[str]) -> set[int]:
        """The rows of a text's known words."""
        return set(chain.from_iterable(map(self.__getitem__, self.words(tokens))))

    def words(self, tokens: list[str]) -> list[str]:
        """The words that are looked up. A long text gives its start and its end, which bounds the work."""
        if len(tokens) > _MOST_WORDS:
            tokens = tokens[: _MOST_WORDS - _FROM_THE_END] + tokens[-_FROM_THE_END:]
        return self._joined(tokens) if max(tokens, default="") >= "\u0e00" else tokens

    def __missing__(self, word: str) -> tuple[int, ...]:
        if len(word) > _LONGEST_WORD:
            return ()
        row = self._find(word)
        rows = self._stems(word) if row is None else (row,)
        if len(self) >= _CACHED_WORDS:
            self.clear()
        self[word] = rows
        return rows

    def _find(self, word: str) -> int | None:
        key = key_of(word)
        bucket = key >> _BUCKET_SHIFT
        end = self._starts[bucket + 1]
        at = bisect_left(self._keys, key, self._starts[bucket], end)
        return at if at < end and self._keys[at] == key else None

    def _stems(self, word: str) -> tuple[int, ...]:
        """An inflected word is read as its longest known start, and a compound as two of them."""
        if "0" in word:
            return ()
        shortest = 2 if "\uac00" <= word[0] <= "\ud7a3" else 4  # A Korean letter is a syllable.
        # Hebrew and Arabic join "and", "to" and "the" to the front of a word.
        if "\u0590" <= word[0] <= "\u06ff":
            shortest = 3
            for bare in (word[1:], word[2:]):
                if len(bare) >= shortest and (row := self._find(bare)) is not None:
                    return (row,)
        rows: list[int] = []
        for _ in range(2):
            for size in range(min(len(word), _LONGEST_STEM), shortest - 1, -1):
                if (row := self._find(word[:size])) is not None:
                    rows.append(row)
                    word = word[size:]
                    break
            else:
                break
        return tuple(rows)

    def _joined(self, tokens: list[str]) -> list[str]:
        """Folding parts Chinese and Japanese into letters. This joins them into the longest known words."""
        words: list[str] = []
        for unspaced, group in groupby(tokens, is_unspaced):
            if not unspaced:
                words += group
                continue
            run = "".join(group)
            while run:
                word = run[:_LONGEST_UNSPACED]
                while len(word) > 1 and self._find(word) is None:
                    word = word[:-1]
                words.append(word)
                run = run[len(word) :]
        return words
