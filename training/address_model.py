"""Fits the weights of the words inside links."""

import numpy as np
from scipy import sparse

from gatepost.engine.content.addresses import BITS, Addresses, address_length, address_slots, address_words
from training.dataset import Dataset, matrix_of
from training.regression import regress, to_steps

_STRENGTH = 2


def fit_addresses(data: Dataset, use: np.ndarray) -> Addresses:
    # A set, so that an address that comes again and again counts once.
    examples = set()
    for at in np.flatnonzero(use & ~data.copies):
        message = data.messages[at]
        sites = (site.lower().rpartition("://")[2] for site in message.sites)
        for links in (message.links, [site for site in sites if "/" in site.rstrip("/")]):
            # Reserved names stand in for real ones, in the corpus and in model-written text.
            if links and (words := address_words(links).replace("example", "").strip()):
                examples.add((words, bool(data.spam[at])))
    texts, labels = zip(*sorted(examples), strict=True)
    spam = np.array(labels)
    slots = matrix_of(list(map(address_slots, texts)), 1 << BITS)
    # A piece that only one row holds gets no weight, so that no row can be read back from the table.
    kept = np.flatnonzero(np.bincount(slots.indices) >= 2)
    features = sparse.diags([1 / address_length(count) for count in np.diff(slots.indptr)]) @ slots[:, kept]
    weights = np.where(spam, 0.5 / spam.mean(), 0.5 / (~spam).mean())
    learned, bias = regress(features, spam, weights, _STRENGTH)
    table = np.zeros(1 << BITS, np.int8)
    table[kept], unit = to_steps(learned)
    return Addresses(table, unit, bias)
