"""Finds texts' words in a list of the common words of some thirty languages.

The list is held as sorted checksums, which take a tenth of the memory of the words themselves.
"""

import re
from collections.abc import Sequence
from itertools import chain
from zlib import crc32

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gatepost.engine.content.features import distinct
from gatepost.engine.content.message import Message
from gatepost.engine.content.text import is_unspaced
from gatepost.engine.content.word_hashes import hash_words, owners_of
from gatepost.engine.labels.example import Hashes

_MOST_WORDS = 300
_FROM_THE_END = 80
_LONGEST_WORD = 24
_LONGEST_STEM = 12
_LONGEST_UNSPACED = 4
_BUCKET_SHIFT = 14
_MAYBE_UNSPACED = re.compile("[\u0e00-\U0010ffff]")

Indexes = NDArray[np.intp]


def key_of(word: str) -> int:
    return crc32(word.encode("utf-8", "ignore"))


class Lexicon:
    """Maps folded words to their rows in the list. Each step looks up all of its words at once."""

    def __init__(self, keys: Hashes) -> None:
        # Where the keys with each value of the top bits start, so that a search reads one short run of them.
        firsts = np.arange(1 << (32 - _BUCKET_SHIFT), dtype=np.uint32) << _BUCKET_SHIFT
        self._starts = keys.searchsorted(firsts).astype(np.uint32)
        self._run = int(np.diff(self._starts, append=len(keys)).max())
        # The first key pads the last runs, where no search for it would look.
        padded = np.append(keys, keys[:1].repeat(self._run))
        self._runs = sliding_window_view(padded, self._run)
        self.keys_in_order = padded[: len(keys)]

    def rows(self, messages: Sequence[Message]) -> tuple[Indexes, Indexes]:
        """Each message's distinct known words, in pairs of its number and the word's row."""
        texts = list(map(self.words, messages))
        hashes = [
            message.hashes if words is message.tokens else hash_words(" ".join(words))
            for message, words in zip(messages, texts, strict=True)
        ]
        places, rows = self.look_up(list(chain.from_iterable(texts)), np.concatenate(hashes))
        pairs = distinct(owners_of(texts)[places] << 32 | rows)
        return pairs >> 32, pairs & 0xFFFF_FFFF

    def words(self, message: Message) -> list[str]:
        """The words that are looked up. A long text gives its start and its end, which bounds the work."""
        tokens = message.tokens
        if len(tokens) > _MOST_WORDS:
            tokens = tokens[: _MOST_WORDS - _FROM_THE_END] + tokens[-_FROM_THE_END:]
        spaced = message.words.isascii() or not _MAYBE_UNSPACED.search(message.words)
        return tokens if spaced else self._joined(tokens)

    def look_up(self, words: list[str], hashes: Hashes) -> tuple[Indexes, Indexes]:
        """Pairs of a word's place and its row. A compound has two of them, and an unknown word none."""
        places, rows = self._find(hashes)
        unknown = np.ones(len(words), np.bool_)
        unknown[places] = False
        stems = self._stems({at: words[at] for at in unknown.nonzero()[0].tolist()})
        if not stems:
            return places, rows
        more_places, more_rows = zip(*stems, strict=True)
        return np.concatenate((places, more_places)), np.concatenate((rows, more_rows))

    def _find(self, hashes: Hashes) -> tuple[Indexes, Indexes]:
        """The places of the hashes that are in the list, and their rows."""
        starts = self._starts.take(hashes >> _BUCKET_SHIFT)
        equal = self._runs[starts].ravel() == hashes.repeat(self._run)
        places, steps = np.divmod(equal.nonzero()[0], self._run)
        return places, starts[places] + steps

    def _known(self, words: list[str]) -> dict[str, int]:
        """The row of each of these words that is in the list."""
        places, rows = self._find(hash_words(" ".join(words)))
        return dict(zip(map(words.__getitem__, places.tolist()), rows.tolist(), strict=True))

    def _stems(self, words: dict[int, str]) -> list[tuple[int, int]]:
        """An inflected word is read as its longest known start, and a compound as two of them."""
        found = []
        left = [
            (at, word, _shortest_stem(word))
            for at, word in words.items()
            if len(word) <= _LONGEST_WORD and "0" not in word
        ]
        for first in (True, False):
            tries = [_stems_to_try(word, shortest, first) for _, word, shortest in left]
            if not any(tries):
                break
            known, rests = self._known(list(chain.from_iterable(tries))), []
            for (at, word, shortest), stems in zip(left, tries, strict=True):
                if stem := next(filter(known.__contains__, stems), None):
                    found.append((at, known[stem]))
                    if len(word) - len(stem) >= shortest:
                        rests.append((at, word[len(stem) :], shortest))
            left = rests
        return found

    def _joined(self, tokens: list[str]) -> list[str]:
        """Folding parts Chinese and Japanese into letters. This joins them into the longest known words."""
        letters = list(map(str.encode, tokens))
        unspaced = np.fromiter(map(is_unspaced, tokens), np.bool_, len(tokens))
        # For each place, the hash of the letters from there on, and whether all of them are unspaced.
        hashes, whole = list(map(crc32, letters)), unspaced
        sizes = np.ones(len(tokens), np.intp)
        for size in range(2, _LONGEST_UNSPACED + 1):
            hashes, whole = list(map(crc32, letters[size - 1 :], hashes)), whole[:-1] & unspaced[size - 1 :]
            known, _ = self._find(np.array(hashes, np.uint32))
            sizes[known[whole[known]]] = size
        words, at, steps = [], 0, sizes.tolist()
        while at < len(tokens):
            words.append("".join(tokens[at : at + steps[at]]))
            at += steps[at]
        return words


def _joins_its_articles(word: str) -> bool:
    """Hebrew and Arabic join "and", "to" and "the" to the front of a word."""
    return "\u0590" <= word[0] <= "\u06ff"


def _shortest_stem(word: str) -> int:
    if "\uac00" <= word[0] <= "\ud7a3":
        return 2  # A Korean letter is a syllable.
    return 3 if _joins_its_articles(word) else 4


def _stems_to_try(word: str, shortest: int, whole: bool) -> list[str]:
    """In order of preference. `whole` is false for what follows a compound's first part."""
    stems = [word[:size] for size in range(min(len(word) - whole, _LONGEST_STEM), shortest - 1, -1)]
    if whole and _joins_its_articles(word):
        return [bare for bare in (word[1:], word[2:]) if len(bare) >= shortest] + stems
    return stems
