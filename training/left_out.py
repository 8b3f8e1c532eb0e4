"""Gathers the evidence about every row from readers that were trained without that row's source."""

from dataclasses import dataclass

import numpy as np
from rich.console import Console
from rich.progress import track

from gatepost.engine.content.model import Model
from gatepost.engine.content.shape import Shape
from training.address_model import fit_addresses
from training.copies import relink, retype
from training.corpus import Row
from training.dataset import Dataset, build
from training.meaning_model import fit_meaning
from training.set_aside import SAME_LISTS, SAME_SITES, is_test
from training.word_space import WordSpace
from training.wording_model import fit_wording
from training.written import read_written

FOLDS = 7
PROGRESS = Console(stderr=True)


@dataclass
class LeftOut:
    folds: np.ndarray
    """Each row's fold, or -1 for a row that is always trained on."""
    evidence: list[Shape]
    models: list[Model]
    """For each fold, the readers that never saw it."""


def prepare(corpus: list[Row], space: WordSpace) -> Dataset:
    """Everything that may be trained or tuned on."""
    rows = [row for row in corpus if not is_test(row)] + read_written()
    return build(track(rows + retype(rows) + relink(rows), "Reading", console=PROGRESS), space)


def fit_readers(data: Dataset, space: WordSpace, use: np.ndarray) -> Model:
    """A model with no classifiers yet, from the rows that `use` marks."""
    return Model(fit_wording(data, use), fit_meaning(data, space, use), fit_addresses(data, use), {})


def leave_each_out(data: Dataset, space: WordSpace) -> LeftOut:
    result = LeftOut(_deal(data), [{} for _ in data.rows], [])
    for fold in track(range(FOLDS), "Leaving out each fold", console=PROGRESS):
        rows = result.folds == fold
        model = fit_readers(data, space, ~rows)
        for at in np.flatnonzero(rows):
            [result.evidence[at]] = model.evidence([data.messages[at]], [data.shapes[at]])
        result.models.append(model)
    return result


def _deal(data: Dataset) -> np.ndarray:
    """Whole sources go to the folds in turn, comment forms first, so that each fold has some of each kind."""
    groups = np.where(np.isin(data.sources, SAME_SITES), SAME_SITES[0], data.sources)
    groups = np.where(np.isin(groups, SAME_LISTS), SAME_LISTS[0], groups)

    def kind(group: str) -> tuple[bool, bool, str]:
        return not data.spam[groups == group].any(), not group.startswith("form_"), group

    turns = {group: turn % FOLDS for turn, group in enumerate(sorted(set(groups[~data.written]), key=kind))}
    # A written line and its variations stay together.
    folds = [
        row.family % FOLDS if row.written else turns[group]
        for row, group in zip(data.rows, groups, strict=True)
    ]
    # Composed rows share their sentences, so they cannot be left out fairly.
    return np.where(data.composed, -1, folds)
