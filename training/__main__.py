"""Trains the content model and writes it into the package. The same corpus gives the same files."""

import argparse
import json
from pathlib import Path

import numpy as np

from gatepost.engine.content.model import Model
from training.classifiers import fit_judges
from training.corpus import DEFAULT_CORPUS
from training.left_out import PROGRESS, leave_each_out, load
from training.text_model import fit_text

PACKAGE = Path(__file__).parents[1] / "src/gatepost/engine/content"


def save(model: Model, classifiers: dict[str, dict[str, float]], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(folder / "weights.npz", table=model.table)
    settings = {"units": model.units, "biases": model.biases, "classifiers": classifiers}
    (folder / "classifiers.json").write_text(json.dumps(settings, indent=2) + "\n", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=DEFAULT_CORPUS)
    parser.add_argument("--out", type=Path, default=PACKAGE, help="the folder to write to")
    options = parser.parse_args()
    data = load(options.corpus)
    everything = np.ones(len(data.rows), bool)
    classifiers = fit_judges(data, leave_each_out(data).scores, everything)
    with PROGRESS.status("Training on every source"):
        save(fit_text(data, everything), classifiers, options.out)
    print(f"Wrote weights.npz and classifiers.json to {options.out}")


if __name__ == "__main__":
    main()
