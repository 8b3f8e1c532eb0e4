"""Fits a whole model, finds how sure of itself it may be, and writes it to a folder."""

import dataclasses
import json
from pathlib import Path

import numpy as np

from gatepost.engine.content.model import SURE_ODDS, Model
from training.classifiers import columns_of, fit_classifiers
from training.dataset import Dataset
from training.left_out import PROGRESS, LeftOut, fit_readers
from training.word_space import WordSpace

# The aim is that 1 real message in 5,000 scores 0.9. Unseen sites do worse than the folds, hence the room.
_SURE_OF_REAL = 1 / 10_000
_ROOM = 1.0


def fit_model(data: Dataset, space: WordSpace, left_out: LeftOut) -> Model:
    everything = np.ones(len(data.rows), bool)
    with PROGRESS.status("Training on every fold"):
        classifiers = fit_classifiers(data, columns_of(left_out.evidence), everything)
        model = dataclasses.replace(fit_readers(data, space, everything), classifiers=classifiers)
    real = np.flatnonzero(~data.spam & ~data.written & ~data.copies)
    odds = [model.classify(left_out.evidence[at])[0] for at in real]
    sure_from = max(float(np.quantile(odds, 1 - _SURE_OF_REAL)) + _ROOM, SURE_ODDS)
    return dataclasses.replace(model, sure_from=round(sure_from, 2))


def save(model: Model, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    tables = {name: getattr(model, name).table for name in ("wording", "meaning", "addresses")}
    np.savez_compressed(folder / "weights.npz", lexicon=model.meaning.lexicon.keys_in_order, **tables)
    settings = {
        "wording": {"units": model.wording.units, "biases": model.wording.biases},
        "meaning": {"units": model.meaning.units, "biases": model.meaning.biases},
        "addresses": {"unit": model.addresses.unit, "bias": model.addresses.bias},
        "classifiers": model.classifiers,
        "sure_from": model.sure_from,
        "cascade": dataclasses.asdict(model.cascade),
    }
    (folder / "classifiers.json").write_text(json.dumps(settings, indent=2) + "\n", "utf-8")
