"""Trains the content model on every source, and writes it into the package."""

import argparse
from pathlib import Path

from training.corpus import DEFAULT_CORPUS, read_corpus
from training.encoder import DEFAULT_CACHE
from training.fitting import fit_model, save
from training.left_out import leave_each_out, prepare
from training.word_space import load_space

PACKAGE = Path(__file__).parents[1] / "src/gatepost/engine/content"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=DEFAULT_CORPUS)
    parser.add_argument("--out", type=Path, default=PACKAGE, help="the folder to write to")
    parser.add_argument("--cache", type=Path, default=DEFAULT_CACHE, help="keeps the encoder's word vectors")
    options = parser.parse_args()
    corpus = read_corpus(options.corpus)
    space = load_space(options.cache)
    data = prepare(corpus, space)
    save(fit_model(data, space, leave_each_out(data, space)), options.out)
    print(f"Wrote weights.npz and classifiers.json to {options.out}")


if __name__ == "__main__":
    main()
