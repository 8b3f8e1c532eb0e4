"""The shipped filter's figures on rows that it was never trained or tuned on: `python -m bench.content`.

Score these once, after the last change. To try a change out, use `python -m bench.content.ablation`, which
looks only at the tuning rows. `training/set_aside.py` says which rows are which.
"""

import argparse
import dataclasses
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from bench.content.tables import groups_of, table
from gatepost.engine.content.assessment import first_looks
from gatepost.engine.content.model import shipped
from training.copies import retype
from training.corpus import DEFAULT_CORPUS, Row, read_corpus
from training.set_aside import is_test
from training.written import read_set_aside

THRESHOLD = 0.7
SURE = 0.9
_SCORE = (
    "import json, sys; from gatepost.engine.content import assess; "
    "print(json.dumps([assess(fields).score for fields in json.load(sys.stdin)]))"
)


def scores_at(commit: str, rows: list[Row]) -> np.ndarray:
    """The scores that another commit's filter gives."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "source.tar")
        subprocess.run(["git", "archive", "--output", archive, commit, "src"], check=True)
        with tarfile.open(archive) as source:
            source.extractall(folder, filter="data")
        printed = subprocess.check_output(
            [sys.executable, "-c", _SCORE],
            input=json.dumps([row.fields for row in rows]),
            env=os.environ | {"PYTHONPATH": f"{folder}/src"},
            text=True,
        )
    return np.array(json.loads(printed))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.content", description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=DEFAULT_CORPUS)
    parser.add_argument("--beside", metavar="COMMIT", help="also score with this commit's filter")
    options = parser.parse_args()
    rows = [row for row in read_corpus(options.corpus) + read_set_aside() if is_test(row)]
    rows += retype(rows)

    model = shipped()
    if not model.intent:
        raise SystemExit("The second stage needs the `model` extra.")
    looks = [look for row in rows for look in first_looks([row.fields], model)]
    intents = [look.read() for look in looks]
    both = [look.conclude(None, intent) for look, intent in zip(looks, intents, strict=True)]
    alone = dataclasses.replace(model, intent=None)
    first = np.array([dataclasses.replace(look, model=alone).conclude(None).score for look in looks])
    scores = np.array([one.score for one in both])

    flags = {"Both stages": scores > THRESHOLD, "First stage alone": first > THRESHOLD}
    if options.beside:
        flags[options.beside] = scores_at(options.beside, rows) > THRESHOLD
    flags["Certain"] = scores >= SURE
    flags["Delivered with a caution"] = (scores <= THRESHOLD) & np.array([bool(one.caution) for one in both])
    flags["Read by the second stage"] = np.array([look.needs_reading for look in looks])
    table("Flagged", flags, groups_of(rows))

    def by(names: list[str]) -> dict[str, np.ndarray]:
        return {name: np.array(names) == name for name in sorted(set(names)) if name}

    labels = ["spam" if row.spam else "real" for row in rows]
    table(
        "Source",
        flags,
        by([f"{row.source}, {label}" * (not row.retyped) for row, label in zip(rows, labels, strict=True)]),
    )
    table("Model-written", flags, by([row.kind for row in rows]))
    named = [
        intent.kind == row.kind
        for row, intent, score in zip(rows, intents, scores, strict=True)
        if row.spam and row.kind and intent and score > THRESHOLD
    ]
    print(f"\nCaught model-written spam whose kind was named as its writer named it: {np.mean(named):.0%}")


if __name__ == "__main__":
    main()
