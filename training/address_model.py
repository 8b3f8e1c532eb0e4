"""Fits the weights of the words inside links, and inside names."""

import numpy as np
from scipy import sparse

from gatepost.engine.content.addresses import (
    ADDRESS,
    BITS,
    NAME,
    Addresses,
    address_length,
    address_slots,
    address_texts,
)
from gatepost.engine.content.text import fold
from training.dataset import Dataset, matrix_of
from training.regression import regress, to_steps

_STRENGTH = 2


def fit_addresses(data: Dataset, use: np.ndarray) -> Addresses:
    # A set for each column, so that an address or a name that comes again and again counts once.
    examples: dict[int, set[tuple[str, bool]]] = {ADDRESS: set(), NAME: set()}
    for at in np.flatnonzero(use & ~data.copies):
        message, spam = data.messages[at], bool(data.spam[at])
        # Reserved names stand in for real ones in the corpus and in model-written text.
        links, page, name = (text.replace("example", "").strip() for text in address_texts(message))
        examples[ADDRESS] |= {(links, spam), (page, spam)}
        examples[NAME] |= {(name, True)} if spam else {(fold(each.lower()), False) for each in message.names}

    table = np.zeros((1 << BITS, 2), np.int8)
    units, biases = [], []
    for column, pairs in examples.items():
        texts, labels = zip(*sorted(pair for pair in pairs if pair[0]), strict=True)
        spam = np.array(labels)
        slots = matrix_of(list(map(address_slots, texts)), 1 << BITS)
        # A piece that only one row holds gets no weight, so that no row can be read back from the table.
        kept = np.flatnonzero(np.bincount(slots.indices) >= 2)
        features = (
            sparse.diags([1 / address_length(count) for count in np.diff(slots.indptr)]) @ slots[:, kept]
        )
        weights = np.where(spam, 0.5 / spam.mean(), 0.5 / (~spam).mean())
        learned, bias = regress(features, spam, weights, _STRENGTH)
        table[kept, column], unit = to_steps(learned)
        units.append(unit)
        biases.append(bias)
    return Addresses(table, (units[0], units[1]), (biases[0], biases[1]))
