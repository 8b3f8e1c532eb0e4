"""What each part of the content filter adds, on the tuning rows: `python -m bench.content.ablation`.

The first stage is refitted without one part at a time, and the cascade is calibrated again, so that about as
many real messages are flagged each time. The second stage is the shipped one.
"""

import argparse
import dataclasses
from collections import Counter
from pathlib import Path

import numpy as np

from bench.content.tables import groups_of
from gatepost.engine.content.message import read
from gatepost.engine.content.model import SPAM_ODDS, Model, shipped
from gatepost.engine.content.phrases import find_phrases
from gatepost.engine.content.rules import text_rules
from gatepost.engine.content.shape import Shape
from training.classifiers import MEASURES, columns_of, fit_classifiers
from training.corpus import DEFAULT_CORPUS, read_corpus
from training.dataset import Dataset
from training.encoder import DEFAULT_CACHE
from training.intent.calibration import Tuning, calibrate, final_odds, read_tuning_rows
from training.left_out import leave_each_out, prepare
from training.word_space import load_space

_ALL = set().union(*MEASURES.values())
PARTS = {
    "Nothing": set(),
    "Wording": {"text", "pitch-text"},
    "Meaning": {name for name in _ALL if "meaning" in name},
    "Words in links": {"link-words"},
    "Customers' phrases": {"buyer"},
    "Words of spam's trades": {"trade-words", "trade-link", "link-trade"},
    "Testimonials": {"testimony"},
    "Praise beside a link": {"praise-link", "praise-site"},
    "Link markup": {name for name in _ALL if name.startswith("markup-")},
    "Shape of links": {name for name in _ALL if name.startswith(("link-", "site-"))}
    - {"link-words", "link-trade"},
    "Shape of names": {name for name in _ALL if name.startswith("name-")},
    "Broken lines": {"wrapped"},
}


def ablate_measures(model: Model, data: Dataset, evidence: list[Shape], tuning: list[Tuning]) -> None:
    groups, columns = groups_of([one.row for one in tuning]), columns_of(evidence)
    real = groups["Real messages"]
    shown = [rows for rows in groups.values() if rows.any()]
    print("Each cell is both stages / the first stage alone, which is set to flag 0.25% of real messages.\n")
    print("| Without | " + " | ".join(name for name in groups if groups[name].any()) + " |")
    print("|---|" + "--:|" * len(shown))
    for part, measures in PARTS.items():
        classifiers = fit_classifiers(data, columns, np.ones(len(data.rows), bool), measures)
        kept = [one._replace(evidence=_without(one.evidence, measures)) for one in tuning]
        refitted = calibrate(dataclasses.replace(model, classifiers=classifiers), kept)
        both = final_odds(refitted, kept) > SPAM_ODDS
        first = final_odds(dataclasses.replace(refitted, intent=None), kept)
        alone = first > np.quantile(first[real], 0.9975)
        print(
            f"| {part} | "
            + " | ".join(f"{both[rows].mean():.1%} / {alone[rows].mean():.1%}" for rows in shown)
            + " |"
        )


def _without(evidence: Shape, measures: set[str]) -> Shape:
    return {name: value for name, value in evidence.items() if name not in measures}


def ablate_rules(model: Model, tuning: list[Tuning]) -> None:
    """Counts the rows that a rule convicts and the model does not."""
    convicted: Counter[tuple[str, bool]] = Counter()
    for (row, _, _), odds in zip(tuning, final_odds(model, tuning), strict=True):
        if odds <= SPAM_ODDS and not row.retyped:
            message = read(row.fields)
            convicted.update(
                (hit.id, row.spam) for hit in text_rules(message, find_phrases(message.tokens)) if hit.floor
            )
    print("\n| Convicted only by | Spam | Real |\n|---|--:|--:|")
    for rule in sorted({rule for rule, _ in convicted}):
        print(f"| {rule} | {convicted[rule, True]} | {convicted[rule, False]} |")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.content.ablation", description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=DEFAULT_CORPUS)
    parser.add_argument("--cache", type=Path, default=DEFAULT_CACHE, help="keeps the encoder's word vectors")
    options = parser.parse_args()
    model, space = shipped(), load_space(options.cache)
    data = prepare(read_corpus(options.corpus), space)
    evidence = leave_each_out(data, space).evidence
    tuning = read_tuning_rows(model, data, evidence)
    ablate_measures(model, data, evidence, tuning)
    ablate_rules(model, tuning)


if __name__ == "__main__":
    main()
