"""How well the content filter does on a source that it was not trained on: `python -m bench.content`.

Each source of the corpus is scored by the whole filter, with word weights and judges fitted without
that source. Model-written rows are trained on and never counted.
"""

import argparse
import dataclasses
import random
from pathlib import Path

import numpy as np
from rich.progress import track
from scipy import sparse
from sklearn.feature_extraction.text import HashingVectorizer, TfidfTransformer
from sklearn.linear_model import LogisticRegression

from gatepost.engine.content import Learned, term_hashes_of
from gatepost.engine.content.assessment import assess_with
from gatepost.engine.content.model import Model
from training.classifiers import fit_judges
from training.corpus import DEFAULT_CORPUS, Row
from training.dataset import PITCH_SOURCES
from training.left_out import PROGRESS, leave_each_out, load

THRESHOLD = 0.7
REPLAYS = 5


def baseline(rows: list[Row]) -> np.ndarray:
    """Left-out log-odds from word and character logistic regression on all fields."""
    texts = ["\n".join(row.fields.values()) for row in rows]
    counts = [
        HashingVectorizer(n_features=2**19, alternate_sign=False, norm=None, **options).transform(texts)
        for options in ({"ngram_range": (1, 2)}, {"analyzer": "char_wb", "ngram_range": (3, 5)})
    ]
    spam, sources = np.array([row.spam for row in rows]), np.array([row.source for row in rows])
    odds = np.zeros(len(rows))
    for source in track(np.unique(sources), "Baseline", console=PROGRESS):
        out = sources == source
        blocks = [TfidfTransformer(sublinear_tf=True).fit(block[~out]).transform(block) for block in counts]
        features = sparse.hstack(blocks, format="csr")
        regression = LogisticRegression(C=10, solver="liblinear", dual=True, tol=0.1, random_state=0)
        odds[out] = regression.fit(features[~out], spam[~out]).decision_function(features[out])
    return odds


def share(flagged: np.ndarray, rows: np.ndarray) -> str:
    return f"{flagged[rows].mean():.2%} ({flagged[rows].sum()}/{rows.sum()})" if rows.any() else "-"


def table(title: str, columns: list[str], lines: list[list[str]]) -> None:
    print(f"\n| {title} | " + " | ".join(columns) + " |\n|---|" + "--:|" * len(columns))
    for line in lines:
        print("| " + " | ".join(line) + " |")


def report(rows: list[Row], scores: np.ndarray, text_alone: np.ndarray, plain: np.ndarray | None) -> None:
    spam, sources = np.array([row.spam for row in rows]), np.array([row.source for row in rows])
    languages = np.array([row.language or "unknown" for row in rows])
    forms = np.char.startswith(sources, "form_")
    linked = np.array([any(mark in row.fields["text"].lower() for mark in ("://", "www.")) for row in rows])

    def at_half_percent(values: np.ndarray) -> np.ndarray:
        return values > np.quantile(values[~spam], 0.995, method="higher")

    flags = {
        "filter at 0.7": scores > THRESHOLD,
        "filter at 0.5% FP": at_half_percent(scores),
        "text alone at 0.7": text_alone > THRESHOLD,
        "text alone at 0.5% FP": at_half_percent(text_alone),
    }
    if plain is not None:
        flags["baseline at 0.5% FP"] = at_half_percent(plain)
        flags["baseline at 0.7"] = plain > np.log(THRESHOLD / (1 - THRESHOLD))
    groups = {
        "form spam": spam & forms,
        "pitches and scams": np.isin(sources, PITCH_SOURCES),
        "all spam": spam,
        "all ham": ~spam,
        "ham with a link": ~spam & linked,
        "form ham": ~spam & forms,
    }
    lines = [[name, *(share(each, group) for each in flags.values())] for name, group in groups.items()]
    table("Flagged", list(flags), lines)

    shown = [name for name in flags if name in ("filter at 0.7", "baseline at 0.5% FP")]
    columns = [f"{kind}, {name}" for name in shown for kind in ("spam", "ham")]
    for title, values in (("Source", sources), ("Language", languages)):
        lines = [
            [
                value,
                *(share(flags[name], (values == value) & kind) for name in shown for kind in (spam, ~spam)),
            ]
            for value, count in zip(*np.unique(values, return_counts=True), strict=True)
            if count >= 20
        ]
        table(title, columns, lines)


def replay(model: Model, rows: list[Row]) -> None:
    """The owner labels rows from one half of a site; the other half is scored. Rows carry no dates."""
    totals: dict[tuple[str, int], np.ndarray] = {}
    for seed in range(REPLAYS):
        shuffled = random.Random(seed).sample(rows, len(rows))
        earlier, later = shuffled[: len(rows) // 2], shuffled[len(rows) // 2 :]
        mistakes = [row for row in earlier if (assess_with(model, row.fields).score > THRESHOLD) != row.spam]
        spam = np.array([row.spam for row in later])
        plans = [("nothing", [], 0)]
        plans += [
            (name, pool, n)
            for name, pool in (("any rows", earlier), ("mistakes", mistakes))
            for n in (10, 100)
        ]
        for name, pool, count in plans:
            learned = Learned((row.spam, term_hashes_of(row.fields)) for row in pool[:count])
            flagged = np.array([assess_with(model, row.fields, learned).score > THRESHOLD for row in later])
            rates = np.array([len(learned), flagged[spam].mean(), flagged[~spam].mean()]) / REPLAYS
            totals[name, count] = totals.get((name, count), 0) + rates
    lines = [
        [name, f"{n:.0f}", f"{caught:.1%}", f"{wrong:.2%}"]
        for (name, _), (n, caught, wrong) in totals.items()
    ]
    table(f"Owner of {rows[0].source} labels", ["labels", "spam caught", "ham flagged"], lines)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.content", description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=DEFAULT_CORPUS)
    parser.add_argument("--replay", default="form_joehx", help="the source whose owner is replayed")
    parser.add_argument("--no-baseline", action="store_true", help="skip the slowest part")
    options = parser.parse_args()

    data = load(options.corpus)
    rows = [row for row in data.rows if not row.written]
    if len({row.spam for row in rows if row.source == options.replay}) < 2:
        parser.error(f"--replay needs a source with both spam and ham, which {options.replay} is not")
    left_out = leave_each_out(data)
    models = {
        source: dataclasses.replace(model, judges=fit_judges(data, left_out.scores, data.sources != source))
        for source, model in track(left_out.models.items(), "Fitting judges", console=PROGRESS)
    }
    scores = np.array([assess_with(models[row.source], row.fields).score for row in rows])
    text_alone = np.array(
        [assess_with(models[row.source], {"text": row.fields["text"]}).score for row in rows]
    )
    report(rows, scores, text_alone, None if options.no_baseline else baseline(rows))
    replay(models[options.replay], [row for row in rows if row.source == options.replay])


if __name__ == "__main__":
    main()
