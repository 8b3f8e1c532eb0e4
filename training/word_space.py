"""Ties each word of the lexicon to the English words that the encoder finds nearest in meaning."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from gatepost.engine.content.lexicon import Lexicon, key_of
from training.encoder import WORDS, word_vectors

LANGUAGES = list(WORDS)
_DIMENSIONS = 192
_CONCEPTS = 6_000
_NEAREST = 8
_SOFTNESS = 0.1


@dataclass
class WordSpace:
    lexicon: Lexicon
    concepts: sparse.csr_matrix
    """How much of each common English word's meaning each word has."""
    frequencies: np.ndarray
    """Of each word in each of `LANGUAGES`."""

    @property
    def foreign(self) -> np.ndarray:
        """Whether each word is far commoner in another language than in English."""
        return self.frequencies[:, 0] * 30 < self.frequencies.max(1)

    def language(self, rows: np.ndarray) -> str:
        return LANGUAGES[np.log(self.frequencies[rows] + 1e-7).sum(0).argmax()]


def load_space(cache: Path) -> WordSpace:
    path = cache / "concepts.npz"
    if not path.exists():
        np.savez(path, **_build(word_vectors(cache)))
    with np.load(path) as arrays:
        keys, nearest, closeness = arrays["keys"], arrays["nearest"], arrays["closeness"]
        best = closeness.max(1, keepdims=True)
        shares = np.exp((closeness - best) / _SOFTNESS)
        shares *= best / np.linalg.norm(shares, axis=1, keepdims=True)
        starts = np.arange(0, shares.size + 1, _NEAREST)
        concepts = sparse.csr_matrix((shares.ravel(), nearest.ravel(), starts), (len(keys), _CONCEPTS))
        return WordSpace(Lexicon(keys), concepts, arrays["frequencies"])


def _build(encoded: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    commonest = np.argsort(-encoded["frequencies"].max(1), kind="stable")
    keys = np.array([key_of(word) for word in encoded["words"][commonest]], np.uint32)
    keys, first = np.unique(keys, return_index=True)
    frequencies = encoded["frequencies"][commonest[first]]
    vectors = encoded["vectors"][commonest[first]].astype(np.float32)

    # What a language's words have in common is the language, which is no evidence.
    home = frequencies.argmax(1)
    for language in range(len(LANGUAGES)):
        vectors[home == language] -= vectors[home == language].mean(0)
    spread, axes = np.linalg.eigh(vectors.T @ vectors)
    vectors = vectors @ (axes * np.maximum(spread, 1e-6) ** -0.25)[:, -_DIMENSIONS:]
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)

    english = vectors[np.argsort(-frequencies[:, 0], kind="stable")[:_CONCEPTS]]
    nearest, closeness = [], []
    for part in np.array_split(vectors, 100):
        products = part @ english.T
        nearest.append(np.argpartition(products, -_NEAREST)[:, -_NEAREST:].copy())
        closeness.append(np.take_along_axis(products, nearest[-1], 1))
    return {
        "keys": keys,
        "frequencies": frequencies,
        "nearest": np.vstack(nearest),
        "closeness": np.vstack(closeness),
    }
