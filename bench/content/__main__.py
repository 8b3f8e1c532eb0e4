"""How well the content filter does on sources that it never saw: `python -m bench.content`.

It trains a model without the sources of `training/set_aside.py`, and scores those. With `--folds` it
leaves them untouched, and scores the other sources fold by fold: use that to try out a change.
Model-written rows are trained on and never counted.
"""

import argparse
import dataclasses
from pathlib import Path

import numpy as np

from bench.content.ablation import ablate_measures, ablate_rules, baseline
from gatepost.engine.content.assessment import assess_with
from gatepost.engine.content.model import SPAM_ODDS, Model
from training.classifiers import columns_of, fit_classifiers
from training.copies import retype
from training.corpus import DEFAULT_CORPUS, Row, read_corpus
from training.dataset import PITCH_SOURCES
from training.encoder import DEFAULT_CACHE
from training.fitting import fit_model, save
from training.left_out import leave_each_out, prepare
from training.set_aside import HALVED, REAL_IN_OTHER_LANGUAGES, is_set_aside
from training.word_space import load_space

THRESHOLD = 0.7
SURE = 0.9


def groups_of(rows: list[Row]) -> dict[str, np.ndarray]:
    spam, sources = np.array([row.spam for row in rows]), np.array([row.source for row in rows])
    retyped = np.array([row.retyped for row in rows])
    forms = np.char.startswith(sources, "form_")
    linked = np.array([any(mark in row.fields["text"].lower() for mark in ("://", "www.")) for row in rows])
    return {
        "comment spam": spam & forms & ~retyped,
        "comment spam, retyped": retyped,
        "pitches": np.isin(sources, PITCH_SOURCES),
        "real": ~spam,
        "real, from comment forms": ~spam & forms,
        "real, with a link": ~spam & linked,
        "real, in other languages": np.isin(sources, REAL_IN_OTHER_LANGUAGES),
        "requests for marketing or web work": sources == HALVED,
    }


def share(flagged: np.ndarray, rows: np.ndarray) -> str:
    return f"{flagged[rows].mean():.2%} ({flagged[rows].sum()}/{rows.sum()})" if rows.any() else "-"


def table(title: str, flags: dict[str, np.ndarray], groups: dict[str, np.ndarray]) -> None:
    """A line for each group of rows, and a column for each way of flagging them."""
    print(f"\n| {title} | " + " | ".join(flags) + " |\n|---|" + "--:|" * len(flags))
    for name, rows in groups.items():
        if rows.any():
            print(f"| {name} | " + " | ".join(share(flagged, rows) for flagged in flags.values()) + " |")


def by_label(rows: list[Row], values: list[str]) -> dict[str, np.ndarray]:
    names = np.array(
        [f"{value}, {'spam' if row.spam else 'real'}" for row, value in zip(rows, values, strict=True)]
    )
    return {name: names == name for name in np.unique(names)}


def report(rows: list[Row], models: list[Model], trained_on: list[Row] | None) -> None:
    """Each row is scored by the model beside it."""
    scores = np.array([assess_with(model, row.fields).score for model, row in zip(models, rows, strict=True)])
    groups = groups_of(rows)
    flags = {"at 0.7": scores > THRESHOLD, "at 0.9": scores >= SURE}
    if trained_on:
        odds = baseline(trained_on, rows)
        real = groups["real"]
        flags["baseline at 0.7"] = odds > SPAM_ODDS
        flags["baseline, as many real flagged"] = odds > np.quantile(
            odds[real], 1 - flags["at 0.7"][real].mean()
        )
    table("Flagged", flags, groups)
    table("Source", flags, by_label(rows, [row.source + " retyped" * row.retyped for row in rows]))
    ablate_rules(rows, models)


def report_further(rows: list[Row], model: Model) -> None:
    scores = np.array([assess_with(model, row.fields).score for row in rows])
    flags = {"at 0.7": scores > THRESHOLD, "at 0.9": scores >= SURE}
    table("Further rows", flags, by_label(rows, [row.source for row in rows]))
    table("Further rows by language", flags, by_label(rows, [row.language for row in rows]))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.content", description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=DEFAULT_CORPUS)
    parser.add_argument("--cache", type=Path, default=DEFAULT_CACHE, help="keeps the encoder's word vectors")
    parser.add_argument("--folds", action="store_true", help="do not look at the sources set aside")
    parser.add_argument("--further", type=Path, help="a second corpus folder to score, such as translations")
    parser.add_argument(
        "--save", type=Path, help="a folder for the model, as `bench.content.learning` needs it"
    )
    options = parser.parse_args()

    corpus = read_corpus(options.corpus)
    kept = [row for row in corpus if not is_set_aside(row)]
    space = load_space(options.cache)
    data = prepare(kept, space)
    left_out = leave_each_out(data, space)
    columns = columns_of(left_out.evidence)
    model = fit_model(data, space, left_out)
    if options.save:
        save(model, options.save)

    if options.folds:
        by_fold = [
            dataclasses.replace(
                readers,
                classifiers=fit_classifiers(data, columns, left_out.folds != fold),
                sure_from=model.sure_from,
            )
            for fold, readers in enumerate(left_out.models)
        ]
        scored = np.flatnonzero(~data.written & ~data.relinked)
        rows, models = [data.rows[at] for at in scored], [by_fold[left_out.folds[at]] for at in scored]
    else:
        rows = [row for row in corpus if is_set_aside(row)]
        rows += retype(rows)
        models = [model] * len(rows)
    report(rows, models, None if options.folds else kept)
    if options.further:
        report_further(read_corpus(options.further), model)
    ablate_measures(data, columns, rows, models, groups_of(rows))


if __name__ == "__main__":
    main()
