"""Cuts the encoder's 250,000 token vectors (384 MB) down to 13 MB: fewer tokens, at four bits a number.

The tokens are chosen from public word lists and the model-written messages, and not from the corpus.
"""

from pathlib import Path

import numpy as np

from gatepost.engine.content.intent import VOCABULARY_FILE, simplify
from training.encoder import ENCODER, WORDS
from training.written import read_written

_TOKENS = 70_000
_CLIP = 2.6
"""In standard deviations. For sixteen steps, clipping here loses the least."""
# The encoder numbers `<s>`, `<pad>`, `</s>` and `<unk>` its own way, and the rest one past sentencepiece.
_SPECIAL_ROWS = {0: 3, 1: 0, 2: 2}


def vocabulary(cache: Path) -> dict[str, np.ndarray]:
    """The `tokenizer` as bytes, and its tokens' vectors as the `codes` and `scales` that `unpack` reads."""
    path = cache / VOCABULARY_FILE
    if not path.exists():
        np.savez_compressed(path, **_build())
    with np.load(path) as arrays:
        return dict(arrays)


def _build() -> dict[str, np.ndarray]:
    from huggingface_hub import hf_hub_download
    from sentencepiece import sentencepiece_model_pb2
    from transformers import AutoModel

    model = sentencepiece_model_pb2.ModelProto()
    model.ParseFromString(Path(hf_hub_download(ENCODER, "sentencepiece.bpe.model")).read_bytes())
    kept = np.sort(np.argsort(-_usefulness(model), kind="stable")[:_TOKENS]).tolist()
    pieces = [model.pieces[at] for at in kept]
    del model.pieces[:]
    model.pieces.extend(pieces)

    table = AutoModel.from_pretrained(ENCODER).get_input_embeddings().weight.detach().numpy()
    vectors = table[[_SPECIAL_ROWS.get(at, at + 1) for at in kept]]
    # The encoder's first step takes away each vector's mean, so no bits are spent on it.
    vectors = vectors - vectors.mean(1, keepdims=True)
    scales = (vectors.std(1) * _CLIP / 7.5).astype(np.float16)
    low, high = np.split(np.clip(np.round(vectors / scales[:, None] + 7.5), 0, 15).astype(np.uint8), 2, 1)
    tokenizer = np.frombuffer(model.SerializeToString(), np.uint8)
    return {"tokenizer": tokenizer, "codes": low | high << 4, "scales": scales}


def _usefulness(model) -> np.ndarray:
    """How often each token occurs in the languages of `WORDS`, and with less weight in any language."""
    from sentencepiece import SentencePieceProcessor
    from wordfreq import get_frequency_dict, top_n_list

    encode = SentencePieceProcessor(model_proto=model.SerializeToString()).encode
    shares = np.exp([piece.score for piece in model.pieces]) * 2
    for language, count in WORDS.items():
        frequency, words = get_frequency_dict(language), top_n_list(language, 60_000)
        weight = (count / WORDS["de"]) ** 2
        for word, tokens in zip(words, encode(words), strict=True):
            shares[tokens] += weight * frequency[word]
            if language in ("ja", "zh"):
                # These are written without spaces, so most words do not come with the mark of one.
                shares[encode("|" + word)] += weight * frequency[word]
    for tokens in encode([simplify(row.fields["text"]) for row in read_written()]):
        shares[tokens] += 1e-4
    for at, piece in enumerate(model.pieces):
        text = piece.piece
        if text != text.lower() or any(letter.isdecimal() and letter != "0" for letter in text):
            shares[at] = 0  # `simplify` leaves no capitals, and no digits but 0.
        elif len(text) == 1:
            shares[at] *= 30  # Without its letters, a rare word could not be spelt at all.
    shares[list(_SPECIAL_ROWS)] = np.inf
    return shares
