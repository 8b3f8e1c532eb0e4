"""Turns rows into the features that the running filter computes for them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gatepost.engine.content.features import BITS, distinct, slots_of
from gatepost.engine.content.message import Message, read
from gatepost.engine.content.phrases import find_phrases
from gatepost.engine.content.shape import Shape, measure
from training.corpus import Row
from training.word_space import WordSpace
from training.written import COMPOSED

PITCH_SOURCES = (
    "pitch_blogs",
    "pitch_forms",
    "mail_sefinek",
    "mail_foff",
    "list_pitch_en",
    "list_pitch_intl",
)
_LETTER_SOURCES = ("spamassassin", "mail_zh", "list_fake_quote", "list_scam_intl")


@dataclass
class Dataset:
    rows: list[Row]
    messages: list[Message]
    slots: sparse.csr_matrix
    shapes: list[Shape]
    known_words: sparse.csr_matrix
    """Which words of the lexicon each row holds."""
    languages: np.ndarray

    def __post_init__(self) -> None:
        self.spam = np.array([row.spam for row in self.rows])
        self.sources = np.array([row.source for row in self.rows])
        self.written = np.array([row.written for row in self.rows])
        self.retyped = np.array([row.retyped for row in self.rows])
        self.relinked = np.array([row.relinked for row in self.rows])
        self.copies = self.retyped | self.relinked
        """These repeat another row's words, so only the classifiers learn from them."""
        self.composed = self.sources == COMPOSED
        self.words = np.array([len(message.tokens) for message in self.messages])
        self.forms = np.char.startswith(self.sources, "form_")
        self.pitches = np.isin(self.sources, PITCH_SOURCES)
        self.linked = np.array(["link" in shape for shape in self.shapes])
        adverts = np.array([row.kind == "link-spam" for row in self.rows])
        self.comments = self.written & (adverts | (np.char.find(self.sources, "comment") >= 0))
        sales = (
            self.pitches
            | (self.written & ~(self.comments & self.linked))
            | np.isin(self.sources, _LETTER_SOURCES)
        )
        self.letters = ~self.spam | sales
        """The rows that a model of pitches learns from: all real messages, and spam that is a letter."""
        sizes = Counter((row.source, row.spam, row.retyped, row.relinked) for row in self.rows)
        self.source_sizes = np.array(
            [sizes[row.source, row.spam, row.retyped, row.relinked] for row in self.rows]
        )
        real_weights = np.minimum(3, (700 / self.source_sizes) ** 0.5)
        self.weights = np.where(self.written, np.where(self.composed, 0.5, 1), real_weights)
        """A large source may not drown the small ones."""

    def mix(self, use: np.ndarray, shares: list[tuple[np.ndarray, float]]) -> np.ndarray:
        """Weights that sum to 1 and give each kind of row its share."""
        each = np.where(self.written, np.where(self.composed, 0.25, 1), self.source_sizes**-0.5)
        weights = np.zeros(len(use))
        for rows, share in shares:
            if (kind := each * (rows & use)).any():
                weights += share * kind / kind.sum()
        return weights / weights.sum()


def build(rows: Iterable[Row], space: WordSpace) -> Dataset:
    kept, messages, slots, shapes, known_words = [], [], [], [], []
    for row in rows:
        message = read(row.fields)
        kept.append(row)
        messages.append(message)
        slots.append(distinct(slots_of(message.words)))
        shapes.append(measure(message, find_phrases(message.tokens)))
        known_words.append(space.lexicon.rows([message])[1])
    languages = np.array(list(map(space.language, known_words)))
    words = matrix_of(known_words, len(space.frequencies))
    return Dataset(kept, messages, matrix_of(slots, 1 << BITS), shapes, words, languages)


def matrix_of(columns: list[np.ndarray], width: int) -> sparse.csr_matrix:
    """A row for each array, with a 1 in each column that it names."""
    ends = np.cumsum([0, *map(len, columns)])
    return sparse.csr_matrix(
        (np.ones(ends[-1], np.float32), np.concatenate(columns), ends), (len(columns), width)
    )
