"""Fits the cascade on the tuning rows, which the second stage has not been trained on."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rich.progress import track
from sklearn.linear_model import LogisticRegression

from gatepost.engine.content.assessment import first_looks
from gatepost.engine.content.cascade import Cascade, route_of, terms
from gatepost.engine.content.intent import FEWEST_WORDS, Intent
from gatepost.engine.content.model import SPAM_ODDS, Model
from gatepost.engine.content.shape import Shape
from training.corpus import Row
from training.dataset import Dataset
from training.left_out import PROGRESS
from training.set_aside import is_tuning
from training.written import read_set_aside

# Shares of real messages. They are below the aims, since unseen sites do worse than the tuning rows.
_READ = 0.10
_FLAGGED = {"links": 0.0018, "letters": 0.0005}
_HARD_FLAGGED = {"links": 0.006, "letters": 0.014}
"""The same for model-written real messages, which were written to look like spam."""
_WARNED = 0.008
_HARD_WARNED = 0.08
_CERTAIN_LINKS = 7.0
_NEVER_READ = -3.6
"""Reading takes time, so rows that no cascade would read are left unread here too."""


class Tuning(NamedTuple):
    row: Row
    evidence: Shape
    """From a first stage that had not seen the row."""
    intent: Intent | None


def read_tuning_rows(model: Model, data: Dataset, evidence: Sequence[Shape]) -> list[Tuning]:
    hard = [row for row in read_set_aside() if row.source == "written-tuning"]
    looks = first_looks([row.fields for row in hard], model)
    rows = [one for one in zip(data.rows, data.messages, evidence, strict=True) if is_tuning(one[0])]
    rows += [(row, look.message, look.evidence) for row, look in zip(hard, looks, strict=True)]
    tuning, widest = [], Cascade(_NEVER_READ, _CERTAIN_LINKS + 1)
    for row, message, found in track(rows, "Reading the tuning rows", console=PROGRESS):
        wanted = len(message.tokens) >= FEWEST_WORDS and widest.is_open(*model.classify(found))
        intent = model.intent.read(model.intent.tokenize(message.texts)) if wanted else None
        tuning.append(Tuning(row, found, intent))
    return tuning


def calibrate(model: Model, tuning: Sequence[Tuning]) -> Model:
    """Weigh the stages by regression, then move each route's bar until few enough real messages pass it."""
    rows = [one.row for one in tuning]
    spam, written = np.array([row.spam for row in rows]), np.array([row.written for row in rows])
    real, hard = ~spam & ~written & ~np.array([row.relinked for row in rows]), ~spam & written
    firsts = [model.classify(one.evidence) for one in tuning]
    cascade = Cascade(
        round(float(np.quantile(np.array([odds for odds, _ in firsts])[real], 1 - _READ)), 2), _CERTAIN_LINKS
    )
    intents = [
        one.intent if cascade.is_open(*first) else None for one, first in zip(tuning, firsts, strict=True)
    ]
    routes = np.array([route_of(intent) if intent else "" for intent in intents])

    def bar(scores: np.ndarray, of_real: float, of_hard: float) -> float:
        return float(max(np.quantile(scores[real], 1 - of_real), np.quantile(scores[hard], 1 - of_hard)))

    weights = {}
    for route in _FLAGGED:
        places = np.flatnonzero(routes == route)
        found = [terms(firsts[at][0], tuning[at].evidence, intents[at]) for at in places]
        table, scores = np.array([list(one.values()) for one in found]), np.full(len(rows), -99.0)
        fitted = LogisticRegression(C=0.1, class_weight="balanced").fit(table, spam[places]).coef_[0].clip(0)
        scores[places] = table @ fitted
        fitted[0] += SPAM_ODDS - bar(scores, _FLAGGED[route], _HARD_FLAGGED[route])
        weights[route] = dict(zip(found[0], fitted.round(3).tolist(), strict=True))
    seconds = np.array(
        [intent.odds if route == "letters" else -99 for intent, route in zip(intents, routes, strict=True)]
    )
    cascade = dataclasses.replace(
        cascade, weights=weights, warn_from=round(bar(seconds, _WARNED, _HARD_WARNED), 2)
    )
    model = dataclasses.replace(model, cascade=cascade)
    highest = final_odds(model, tuning)[~spam].max()
    return dataclasses.replace(model, sure_from=max(model.sure_from, round(float(highest) + 1, 2)))


def final_odds(model: Model, tuning: Sequence[Tuning]) -> np.ndarray:
    """The log-odds that the model gives each row, before rules and labels."""
    final = []
    for _, evidence, intent in tuning:
        odds, classifier = model.classify(evidence)
        read = intent and model.needs_reading(odds, classifier)
        final.append(model.cascade.combine(odds, evidence, intent) if read else odds)
    return np.array(final)
