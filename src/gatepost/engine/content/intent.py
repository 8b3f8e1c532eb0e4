"""The filter's second stage: a small transformer that reads sentences, and says what the sender wants.

The first stage counts words, so it cannot tell a seller from a buyer who uses the same ones. This model can,
but takes about a hundred times as long. It needs the `model` extra: onnxruntime and sentencepiece.
"""

import os
import re
from collections.abc import Callable, Sequence
from importlib.resources.abc import Traversable
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gatepost.engine.content.text import unmask

KINDS = ("real", "pitch", "fake-order", "phishing", "link-spam")
NETWORK_FILE = "intent.onnx"
VOCABULARY_FILE = "intent_vocabulary.npz"
START, END = 1, 2
"""The tokens around every message."""
MAX_TOKENS = 144
_FROM_THE_END = 44
"""A longer message gives its start, and this much of its end, where a letter says what it wants."""
_MAX_CHARACTERS = 1500
FEWEST_WORDS = 4
"""A lone link or a scrap of code has no sentence to read."""

_SENTENCE_END = re.compile(r"(?<=[.!?؟])\s+|(?<=[。!?！？])(?=[^\x00-\x7f])|\n\s*\n|\n(?![a-z])")
_MAILBOX_OR_PHONE = re.compile(
    r"[\w.+-]{1,64}@[\w-]+(?:\.[\w-]+)+|(?<![\w/=.-])\+?\(?\d[\d ().-]{7,16}\d(?![\w/])"
)
_LINK = re.compile(r"(?:https?://(?:www\.)?|www\.)([^\s<>\"'\[\]()/?#]*)([^\s<>\"'\[\]()]*)")
_COUNTRY = re.compile(r"(?:\.com?)?\.(?:[a-z]{2}|рф|xn--p1ai|example)(?=\W*$)")
_DIGIT = re.compile(r"\d")


class Intent(NamedTuple):
    """What the model makes of one message."""

    odds: float
    """The log-odds of spam of any kind."""
    kind: str
    """The likeliest kind of spam, however unlikely spam is."""
    sentence: int
    """The number of the sentence that counted most toward that kind."""


class Passage(NamedTuple):
    """A message as the model reads it. The time that it takes grows in step with the tokens."""

    sentences: list[str]
    tokens: list[int]
    owners: list[int]
    """For each token between `START` and `END`, the number of its sentence."""


def sentences_of(texts: Sequence[str]) -> list[str]:
    """The sentences of a message's values. Of a very long message, only those near its start and end."""
    text = "\n\n".join(texts)
    if len(text) > 2 * _MAX_CHARACTERS:
        text = f"{text[:_MAX_CHARACTERS]}\n\n{text[-_MAX_CHARACTERS:]}"
    return [" ".join(words) for piece in _SENTENCE_END.split(text) if (words := piece.split())]


def simplify(sentence: str) -> str:
    """A sentence without what must be no evidence: capitals, digits, contact details and links' countries."""
    text = _MAILBOX_OR_PHONE.sub(" ", unmask(sentence)[0].lower())
    text = _LINK.sub(lambda link: f" http {_COUNTRY.sub('.com', link[1])[:30]}{link[2][:30]} ", text)
    return _DIGIT.sub("0", text).encode("utf-8", "ignore").decode()


def tokens_of(sentences: Sequence[str], encode: Callable[[str], list[int]]) -> tuple[list[int], list[int]]:
    """The `tokens` and `owners` of a `Passage`."""
    pairs = [(token, at) for at, sentence in enumerate(sentences) for token in encode(simplify(sentence))]
    if len(pairs) > MAX_TOKENS:
        pairs = pairs[: MAX_TOKENS - _FROM_THE_END] + pairs[-_FROM_THE_END:]
    return [START, *(token for token, _ in pairs), END], [at for _, at in pairs]


def unpack(codes: NDArray[np.uint8], scales: NDArray[np.float16]) -> NDArray[np.float32]:
    """Tokens' vectors, which are stored at four bits a number with one scale for each token."""
    steps = np.concatenate((codes & 15, codes >> 4), axis=1).astype(np.float32) - np.float32(7.5)
    vectors: NDArray[np.float32] = steps * scales[:, None].astype(np.float32)
    return vectors


def keep_onnxruntime_quiet() -> None:
    """Call this before importing onnxruntime, whose builds otherwise report their use to Microsoft."""
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


def is_installed() -> bool:
    return all(map(find_spec, ("onnxruntime", "sentencepiece")))


class IntentModel:
    """The model in a folder. It is safe across threads, and lets go of the GIL while it computes."""

    def __init__(self, folder: Traversable) -> None:
        keep_onnxruntime_quiet()
        import onnxruntime
        from sentencepiece import SentencePieceProcessor

        with folder.joinpath(VOCABULARY_FILE).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            self._codes, self._scales = arrays["codes"], arrays["scales"]
            self._encode = SentencePieceProcessor(model_proto=arrays["tokenizer"].tobytes()).encode
        options = onnxruntime.SessionOptions()
        # The caller's thread does the work, so the model starts no threads and survives a fork.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_mem_pattern = False
        network = folder.joinpath(NETWORK_FILE).read_bytes()
        self._session = onnxruntime.InferenceSession(network, options, ["CPUExecutionProvider"])

    def tokenize(self, texts: Sequence[str]) -> Passage:
        sentences = sentences_of(texts)
        return Passage(sentences, *tokens_of(sentences, self._encode))

    def read(self, passage: Passage) -> Intent:
        """One message at a time: rounding depends on all that is in a batch, and scores must not."""
        vectors = unpack(self._codes[passage.tokens], self._scales[passage.tokens])
        # Each token votes for each kind, and the message's scores are the mean of the votes.
        [votes] = self._session.run(None, {"vectors": vectors[None]})[0]
        scores = votes.mean(0)
        kind = 1 + int(scores[1:].argmax())
        odds = float(np.logaddexp.reduce(scores[1:]) - scores[0])
        return Intent(odds, KINDS[kind], _heaviest(votes[1:-1, kind] - votes[1:-1, 0], passage.owners))


def _heaviest(votes: NDArray[np.float32], owners: list[int]) -> int:
    """The sentence with the highest mean vote. A very short one, such as a greeting, is marked down."""
    if not owners:
        return 0
    return int(np.argmax(np.bincount(owners, votes - votes.min() + 1) / (np.bincount(owners) + 4)))
