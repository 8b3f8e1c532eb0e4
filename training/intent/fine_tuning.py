"""Fine-tunes the multilingual encoder to name a message's kind, and writes it as an 8-bit ONNX network."""

import random
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from sentencepiece import SentencePieceProcessor
from transformers import AutoModel

from gatepost.engine.content.intent import (
    KINDS,
    NETWORK_FILE,
    VOCABULARY_FILE,
    keep_onnxruntime_quiet,
    tokens_of,
    unpack,
)
from training.encoder import ENCODER
from training.intent.examples import Example
from training.left_out import PROGRESS

_FROZEN_LAYERS = 3
"""The lowest layers line the languages up with each other. Left alone, they carry what is learned across."""
_RATE = 1.8e-4
_RATE_BY_LAYER = 0.9
_WARM_UP = 0.03
_BATCH = 32
_SMOOTHING = 0.01
"""Some labels are wrong, so no row may ask for certainty."""
_DROPPED_TOKENS = 0.06


class Network(torch.nn.Module):
    """From tokens' vectors to each token's vote for each kind. The vectors themselves are not trained."""

    def __init__(self) -> None:
        super().__init__()
        no_dropout = {"hidden_dropout_prob": 0.0, "attention_probs_dropout_prob": 0.0}
        encoder = AutoModel.from_pretrained(ENCODER, **no_dropout)
        embeddings = encoder.embeddings
        self.places = torch.nn.Buffer(
            (
                embeddings.position_embeddings.weight[:160] + embeddings.token_type_embeddings.weight[0]
            ).detach()
        )
        self.norm, self.layers = embeddings.LayerNorm, encoder.encoder.layer
        self.heads = encoder.config.num_attention_heads
        self.votes = torch.nn.Linear(encoder.config.hidden_size, len(KINDS))
        for frozen in (self.norm, self.layers[:_FROZEN_LAYERS]):
            frozen.requires_grad_(False)

    def forward(self, vectors: torch.Tensor, mask: torch.Tensor | None = None) -> torch.Tensor:
        states = self.norm(vectors + self.places[: vectors.shape[1]])
        for layer in self.layers:
            own = layer.attention.self
            parts = (
                part(states).reshape(states.shape[0], -1, self.heads, own.attention_head_size).transpose(1, 2)
                for part in (own.query, own.key, own.value)
            )
            mixed = torch.nn.functional.scaled_dot_product_attention(*parts, mask).transpose(1, 2).flatten(2)
            states = layer.attention.output(mixed, states)
            states = layer.output(layer.intermediate(states), states)
        return self.votes(states)


def fine_tune(
    network: Network,
    examples_of: Callable[[int], list[Example]],
    passes: int,
    vocabulary: dict[str, np.ndarray],
) -> None:
    """`examples_of` is given the number of each pass. The rate of learning rises briefly, then falls to 0."""
    torch.set_flush_denormal(True)
    chance = random.Random(0)
    encode = SentencePieceProcessor(model_proto=vocabulary["tokenizer"].tobytes()).encode
    vectors = torch.from_numpy(unpack(vocabulary["codes"], vocabulary["scales"]))
    groups = [{"params": network.votes.parameters(), "peak": 5 * _RATE}]
    for depth, layer in enumerate(reversed(network.layers[_FROZEN_LAYERS:])):
        groups.append({"params": layer.parameters(), "peak": _RATE * _RATE_BY_LAYER**depth})
    optimizer = torch.optim.AdamW(groups, fused=True)

    for number in range(passes):
        batches, losses = _batches(examples_of(number), encode, chance), []
        for step, (tokens, mask, allowed) in enumerate(batches, 1):
            done = (number + step / len(batches)) / passes
            for group in optimizer.param_groups:
                group["lr"] = group["peak"] * min(done / _WARM_UP, 1 - done)
            with torch.autocast("cpu", torch.bfloat16):
                votes = network(vectors[tokens], mask[:, None, None, :])
            loss = _loss((votes.float() * mask[..., None]).sum(1) / mask.sum(1, keepdim=True), allowed)
            loss.backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimizer.step()
            optimizer.zero_grad()
            losses.append(loss.item())
            if step % 50 == 0:
                PROGRESS.log(
                    f"Pass {number + 1}, step {step} of {len(batches)}: loss {np.mean(losses[-50:]):.3f}"
                )


def _loss(scores: torch.Tensor, allowed: torch.Tensor) -> torch.Tensor:
    """Spam or real matters most. Which kind of spam it is counts for less."""
    odds, spam = scores[:, 1:].logsumexp(1) - scores[:, 0], ~allowed[:, 0]
    target = torch.where(spam, 1 - _SMOOTHING, _SMOOTHING / 4)
    kinds = scores[spam, 1:].log_softmax(1).masked_fill(~allowed[spam, 1:], -torch.inf).logsumexp(1)
    return torch.nn.functional.binary_cross_entropy_with_logits(odds, target) - 0.4 * kinds.sum() / len(spam)


def _batches(examples: list[Example], encode, chance: random.Random) -> list[tuple[torch.Tensor, ...]]:
    """Messages of about one length go together, so that little time is spent on padding."""
    rows = []
    for sentences, kinds in examples:
        start, *words, end = tokens_of(sentences, encode)[0]
        if len(words) > 20:
            words = [word for word in words if chance.random() > _DROPPED_TOKENS]
        rows.append((torch.tensor([start, *words, end]), [kind in kinds for kind in KINDS]))
    chance.shuffle(rows)
    rows.sort(key=lambda row: -(-len(row[0]) // 8))
    batches = []
    for at in range(0, len(rows), _BATCH):
        tokens, allowed = zip(*rows[at : at + _BATCH], strict=True)
        padded = torch.nn.utils.rnn.pad_sequence(tokens, batch_first=True, padding_value=-1)
        # oneDNN prepares its kernels anew for each shape, so there are only a few.
        padded = torch.nn.functional.pad(padded, (0, -padded.shape[1] % 8), value=-1)
        batches.append((padded.clamp(min=0), padded >= 0, torch.tensor(allowed)))
    chance.shuffle(batches)
    return batches


def save(network: Network, vocabulary: dict[str, np.ndarray], folder: Path) -> None:
    keep_onnxruntime_quiet()
    from onnxruntime.quantization import quantize_dynamic

    network.eval()
    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(folder / VOCABULARY_FILE, **vocabulary)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        whole, sample = Path(scratch, NETWORK_FILE), torch.zeros(1, 8, network.places.shape[1])
        shape = {"input_names": ["vectors"], "dynamic_axes": {"vectors": {1: "tokens"}}}
        torch.onnx.export(network, (sample,), whole, dynamo=False, opset_version=17, **shape)
        # Seven bits a weight: on processors without VNNI, eight can overflow and change a score.
        quantize_dynamic(whole, folder / NETWORK_FILE, ["MatMul"], per_channel=True, reduce_range=True)
