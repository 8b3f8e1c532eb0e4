"""Trains the content model, without the rows that are set aside, and writes it into the package."""

import argparse
import dataclasses
from functools import partial
from pathlib import Path

import numpy as np

from gatepost.engine.content.intent import IntentModel
from training.corpus import DEFAULT_CORPUS, read_corpus
from training.encoder import DEFAULT_CACHE
from training.fitting import fit_model, save
from training.intent.calibration import calibrate, read_tuning_rows
from training.intent.examples import one_pass
from training.intent.vocabulary import vocabulary
from training.left_out import leave_each_out, prepare
from training.word_space import load_space

PACKAGE = Path(__file__).parents[1] / "src/gatepost/engine/content"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=DEFAULT_CORPUS)
    parser.add_argument("--out", type=Path, default=PACKAGE, help="the folder to write to")
    parser.add_argument("--cache", type=Path, default=DEFAULT_CACHE, help="keeps the encoder's word vectors")
    parser.add_argument(
        "--passes", type=int, default=4, help="of fine-tuning; 0 keeps the second stage that is in --out"
    )
    options = parser.parse_args()
    corpus = read_corpus(options.corpus)
    space = load_space(options.cache)
    data = prepare(corpus, space)
    left_out = leave_each_out(data, space)
    model = fit_model(data, space, left_out)

    if options.passes:
        from training.intent import fine_tuning  # Only this needs PyTorch, once the cache is filled.

        first_odds = np.array([model.classify(evidence)[0] for evidence in left_out.evidence])
        network, tokens = fine_tuning.Network(), vocabulary(options.cache)
        fine_tuning.fine_tune(network, partial(one_pass, data, first_odds), options.passes, tokens)
        fine_tuning.save(network, tokens, options.out)
    model = dataclasses.replace(model, intent=IntentModel(options.out))
    save(calibrate(model, read_tuning_rows(model, data, left_out.evidence)), options.out)
    print(f"Wrote the model to {options.out}")


if __name__ == "__main__":
    main()
