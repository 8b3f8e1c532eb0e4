"""Scoring several posts at once changes no score."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gatepost.engine.content import Learned, assess, assess_all, term_hashes_of
from gatepost.engine.content.features import distinct_slots, slots_of
from gatepost.engine.content.message import read
from gatepost.engine.content.phrases import find_phrases, find_phrases_in_all
from gatepost.engine.content.text import fold

TEXTS = ["", "a", "Do you open on Sundays?", "Buy cheap pills at https://a.example " * 300, "字" * 8000]
PIECES = [
    "first page",
    "of google",
    "casino",
    "Kundengewinnung",
    "広告運用",
    "https://a.example",
    "your price",
]
PIECES += ["Our guild of zeppelin upholsterers invites you", "to a gondola parade", "Do you open on Sundays?"]
LABELS = Learned(
    (at % 2 == 0, term_hashes_of({"message": f"{first} {second}"}, 0.2))
    for at, (first, second) in enumerate(pairwise(PIECES))
)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.sampled_from(TEXTS) | st.text(max_size=40), max_size=12))
def test_each_text_keeps_its_own_slots_and_score(texts):
    folded = [fold(text) for text in texts]
    together = [each for slots, starts in distinct_slots(folded) for each in np.split(slots, starts[1:])]
    assert [each.tolist() for each in together] == [np.unique(slots_of(text)).tolist() for text in folded]
    posts = [{"message": text} for text in texts]
    assert assess_all([(post, None) for post in posts]) == [assess(post) for post in posts]


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=6).map(" ".join), min_size=1, max_size=8))
def test_no_phrase_or_label_reaches_from_one_text_into_the_next(texts):
    posts = [{"message": text} for text in texts]
    messages = list(map(read, posts))
    tokens = [message.tokens for message in messages]
    together = find_phrases_in_all(tokens, [message.hashes for message in messages])
    assert together == list(map(find_phrases, tokens))
    for one, post in zip(assess_all([(post, LABELS) for post in posts]), posts, strict=True):
        alone = assess(post, LABELS)
        assert (one.score, one.clues) == (pytest.approx(alone.score), alone.clues)


def test_forms_with_and_without_labels_keep_their_places():
    post = {"message": "Our guild of zeppelin upholsterers invites your harbour office to a gondola parade."}
    as_spam, as_legit = (Learned([(spam, term_hashes_of(post))]) for spam in (True, False))
    together = assess_all([(post, as_spam), (post, None), ({}, as_spam), (post, as_legit)])
    assert together == [assess(post, as_spam), assess(post), assess({}, as_spam), assess(post, as_legit)]
    assert together[0].score > 0.7 > together[1].score


def test_thousands_of_empty_texts():
    assert sum(len(starts) for _, starts in distinct_slots([""] * 5000)) == 5000
