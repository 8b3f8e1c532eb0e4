"""Asks the multilingual encoder what the common words of many languages mean.

Its answers are the input from which `meaning_model` learns.
"""

from collections import defaultdict
from pathlib import Path

import numpy as np

from gatepost.engine.content.text import fold_words, plain

ENCODER = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
# How many of each language's commonest words are taken.
WORDS = {
    "en": 40_000,
    **dict.fromkeys(["de", "es", "fr", "it", "pt", "nl", "pl", "ru", "tr", "ja", "zh"], 20_000),
    **dict.fromkeys(["uk", "id", "ar", "ko", "sv", "cs"], 12_000),
    **dict.fromkeys(["vi", "hi", "da", "nb", "fi", "ro", "hu", "el", "he", "fa"], 6_000),
}
DEFAULT_CACHE = Path.home() / ".cache/gatepost-training"
_TOKENS_AT_ONCE = 1024


def word_vectors(cache: Path) -> dict[str, np.ndarray]:
    """`words` as the filter folds them, their `vectors`, and their `frequencies` in each language."""
    path = cache / "words.npz"
    if not path.exists():
        words, spellings, frequencies = _common_words()
        cache.mkdir(parents=True, exist_ok=True)
        np.savez(path, words=words, vectors=encode(spellings), frequencies=frequencies)
    with np.load(path) as arrays:
        return dict(arrays)


def _common_words() -> tuple[list[str], list[str], np.ndarray]:
    """Where several spellings fold to one word, the commonest stands for it."""
    from wordfreq import get_frequency_dict, top_n_list

    best: dict[str, tuple[float, str]] = {}
    shares: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(WORDS), np.float32))
    for column, (language, count) in enumerate(WORDS.items()):
        frequency = get_frequency_dict(language)
        for spelling in top_n_list(language, count):
            parts = fold_words(plain(spelling))
            word = "".join(parts)
            if word and len(word) <= 24 and "0" not in word and len(parts) in (1, len(word)):
                shares[word][column] += frequency[spelling]
                best[word] = max(best.get(word, (0, "")), (frequency[spelling], spelling))
    for sign in ("?", "$", "%", "0", "00", "000", "0000"):
        best[sign] = (1, sign.replace("0", "2", 1))
        shares[sign][:] = 1e-3
    return list(best), [spelling for _, spelling in best.values()], np.array([shares[word] for word in best])


def encode(texts: list[str], most_tokens: int = 128) -> np.ndarray:
    """The encoder's vector for each text. Texts of one length go together, so nothing is padded."""
    import torch
    from transformers import AutoModel, AutoTokenizer

    tokens = AutoTokenizer.from_pretrained(ENCODER)(texts, truncation=True, max_length=most_tokens).input_ids
    encoder = AutoModel.from_pretrained(ENCODER).eval().to(torch.bfloat16)
    lengths = np.array(list(map(len, tokens)))
    vectors = np.zeros((len(texts), encoder.config.hidden_size), np.float16)
    with torch.inference_mode():
        for length in np.unique(lengths):
            same = np.flatnonzero(lengths == length)
            for batch in np.array_split(same, -(-len(same) * length // _TOKENS_AT_ONCE)):
                states = encoder(input_ids=torch.tensor([tokens[at] for at in batch])).last_hidden_state
                vectors[batch] = states.float().mean(1).numpy()
    return vectors
