"""What each part of the content filter adds, and the baseline, for `bench.content`."""

from collections import Counter

import numpy as np
from scipy import sparse
from sklearn.feature_extraction.text import HashingVectorizer, TfidfTransformer

from gatepost.engine.content.message import read
from gatepost.engine.content.model import SPAM_ODDS, Model
from gatepost.engine.content.phrases import find_phrases
from gatepost.engine.content.rules import text_rules
from gatepost.engine.content.shape import PITCH_PARTS, Shape, measure
from training.classifiers import MEASURES, Classifiers, columns_of, fit_classifiers
from training.corpus import Row
from training.dataset import Dataset
from training.regression import regress

_ALL = set().union(*MEASURES.values())
_READERS = {
    "wording": {"text", "pitch-text"},
    "meaning": {name for name in _ALL if "meaning" in name},
    "words in links": {"link-words"},
}
_BY_HAND = _ALL.difference(*_READERS.values(), {"link", "words", "short", "long", "very-long", "long-linked"})
PARTS = {
    "nothing": set(),
    **_READERS,
    "stock phrases": {*PITCH_PARTS, "pitch-any", "buyer", "testimony", "trade-words", "trade-link"},
    "praise beside a link": {"praise-link", "praise-site"},
    "link markup": {name for name in _BY_HAND if name.startswith("markup-")},
    "shape of links": {name for name in _BY_HAND if name.startswith(("link-", "site-"))},
    "shape of names": {name for name in _BY_HAND if name.startswith("name-")},
    "broken lines": {"wrapped"},
    "every hand-made measure": _BY_HAND,
}


def baseline(trained_on: list[Row], scored: list[Row]) -> np.ndarray:
    """The log-odds from plain word and character logistic regression on all fields."""
    texts = ["\n".join(row.fields.values()) for row in trained_on + scored]
    known = len(trained_on)
    blocks = []
    for options in ({"ngram_range": (1, 2)}, {"analyzer": "char_wb", "ngram_range": (3, 5)}):
        counts = HashingVectorizer(n_features=2**19, alternate_sign=False, norm=None, **options).transform(
            texts
        )
        blocks.append(TfidfTransformer(sublinear_tf=True).fit(counts[:known]).transform(counts))
    features = sparse.hstack(blocks, format="csr")
    weights, bias = regress(features[:known], np.array([row.spam for row in trained_on]), np.ones(known), 10)
    return features[known:] @ weights + bias


def ablate_rules(rows: list[Row], models: list[Model]) -> None:
    """Counts the rows that a rule convicts and the classifiers do not."""
    convicted: Counter[tuple[str, bool]] = Counter()
    for row, model in zip(rows, models, strict=True):
        message = read(row.fields)
        rules = [hit.id for hit in text_rules(message, find_phrases(message.tokens)) if hit.floor]
        if rules and not row.retyped and model.classify(_evidence(row, model))[0] <= SPAM_ODDS:
            convicted.update((rule, row.spam) for rule in rules)
    print("\n| Convicted only by | spam | real |\n|---|--:|--:|")
    for rule in sorted({rule for rule, _ in convicted}):
        print(f"| {rule} | {convicted[rule, True]} | {convicted[rule, False]} |")


def ablate_measures(
    data: Dataset,
    left_out: dict[str, np.ndarray],
    rows: list[Row],
    models: list[Model],
    groups: dict[str, np.ndarray],
) -> None:
    """Refits the classifiers without each part, and moves the bar until as many real messages are flagged."""
    columns = columns_of(list(map(_evidence, rows, models)))
    shown = [name for name in groups if name.startswith(("comment", "pitches"))]
    print("\n| Caught by the classifiers without | " + " | ".join(shown) + " |\n|---|" + "--:|" * len(shown))
    passing = None
    for part, measures in PARTS.items():
        odds = _odds(fit_classifiers(data, left_out, np.ones(len(data.rows), bool), measures), columns)
        passing = passing or (odds[groups["real"]] <= SPAM_ODDS).mean()
        flagged = odds > np.quantile(odds[groups["real"]], passing)
        print(f"| {part} | " + " | ".join(f"{flagged[groups[name]].mean():.1%}" for name in shown) + " |")


def _evidence(row: Row, model: Model) -> Shape:
    message = read(row.fields)
    return model.evidence([message], [measure(message, find_phrases(message.tokens))])[0]


def _odds(classifiers: Classifiers, columns: dict[str, np.ndarray]) -> np.ndarray:
    """`Model.classify` for many rows at once."""
    odds = {
        name: sum(weight * columns.get(measure, 1) for measure, weight in weights.items())
        for name, weights in classifiers.items()
    }
    return np.maximum(odds["links"], np.where(columns["foreign"], odds["foreign-pitch"], odds["pitch"]))
