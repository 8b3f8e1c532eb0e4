from importlib.resources import files

import numpy as np
import pytest

from gatepost.engine.content.model import SPAM_ODDS, shipped


def test_the_weights_are_small_tables_of_numbers():
    weights = files("gatepost.engine.content") / "weights.npz"
    assert len(weights.read_bytes()) < 5_000_000
    with weights.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        assert {name: arrays[name].dtype for name in arrays.files} == {
            "lexicon": np.uint32,
            "wording": np.int8,
            "meaning": np.int8,
            "addresses": np.int8,
        }


def test_the_score_climbs_slowly_from_spam_to_certain():
    model = shipped()
    assert model.chance(SPAM_ODDS) == pytest.approx(0.7)
    assert model.chance(3) < 0.9 == pytest.approx(model.chance(model.sure_from))
    scores = [model.chance(odds) for odds in np.arange(-10, 20, 0.1)]
    assert scores == sorted(set(scores))
