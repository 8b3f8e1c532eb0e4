"""Scoring several posts at once changes no score."""

import asyncio
from collections.abc import Mapping

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gatepost.backends.scorer import Scorer
from gatepost.engine.content import Learned, assess, assess_all, term_hashes_of
from gatepost.engine.content.features import distinct_slots, slots_of
from gatepost.engine.content.text import fold
from gatepost.engine.questions import Assess

TEXTS = ["", "a", "Do you open on Sundays?", "Buy cheap pills at https://a.example " * 300, "字" * 8000]


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.sampled_from(TEXTS) | st.text(max_size=40), max_size=12))
def test_each_text_keeps_its_own_slots_and_score(texts):
    folded = [fold(text) for text in texts]
    together = [each for slots, starts in distinct_slots(folded) for each in np.split(slots, starts[1:])]
    assert [each.tolist() for each in together] == [np.unique(slots_of(text)).tolist() for text in folded]
    posts = [{"message": text} for text in texts]
    assert assess_all([(post, None) for post in posts]) == [assess(post) for post in posts]


def test_forms_with_and_without_labels_keep_their_places():
    post = {"message": "Our guild of zeppelin upholsterers invites your harbour office to a gondola parade."}
    as_spam, as_legit = (Learned([(spam, term_hashes_of(post))]) for spam in (True, False))
    together = assess_all([(post, as_spam), (post, None), ({}, as_spam), (post, as_legit)])
    assert together == [assess(post, as_spam), assess(post), assess({}, as_spam), assess(post, as_legit)]
    assert together[0].score > 0.7 > together[1].score


def test_thousands_of_empty_texts():
    assert sum(len(starts) for _, starts in distinct_slots([""] * 5000)) == 5000


def test_a_fault_or_a_cancelled_post_leaves_the_others_alone():
    class Faulty(Mapping):
        __getitem__ = __len__ = __iter__ = lambda *arguments: 1 / 0

    async def score():
        scorer = Scorer()
        futures = [scorer.score(Assess(fields, None)) for fields in ({}, Faulty(), {"message": "Hello"})]
        futures[0].cancel()
        return await asyncio.gather(*futures[1:], return_exceptions=True)

    fault, assessment = asyncio.run(score())
    assert isinstance(fault, ZeroDivisionError)
    assert assessment == assess({"message": "Hello"})
