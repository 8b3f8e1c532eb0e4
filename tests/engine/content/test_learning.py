import random

import pytest

from gatepost.engine.content import Learned, assess, term_hashes_of

# Bland enough that the shipped model lets it through.
CAMPAIGN = (
    "My uncle keeps alpacas near the old quarry and has forty fleeces left from the spring shearing. "
    "They are washed, carded and stored in a dry barn, and he would part with them before the frost."
)
REWORDED = (
    "Hello! My cousin keeps alpacas near the old mill and has thirty fleeces left from the spring shearing. "
    "They are cleaned, carded and kept in a dry barn, and she would part with them before winter."
)
UNRELATED = "My order from last week has not arrived, and the tracking page shows nothing. Can you check it?"
FLAGGED = (
    "We offer SEO and web design to businesses like yours. Reply today for a free audit of your website."
)


def post(message, email="a@example.com", **others):
    return {"name": "Sam", "email": email, "message": message, **others}


def taught(*examples):
    return Learned((spam, term_hashes_of(fields)) for spam, fields in examples)


def test_one_label_catches_a_reworded_campaign_from_other_addresses():
    again = post(REWORDED, "b@example.org")
    assert assess(again).score < 0.5
    assessment = assess(again, taught((True, post(CAMPAIGN))))
    assert assessment.score > 0.7
    assert "campaign" in dict(assessment.clues)


def test_a_campaign_is_found_inside_padding():
    padded = post(
        f"{UNRELATED} {CAMPAIGN} " + " ".join(f"filler{a}{b}" for a in "abcdefghij" for b in "klmnopqrstuv")
    )
    assert assess(padded, taught((True, post(CAMPAIGN, "b@example.org")))).score > 0.7


def test_other_messages_are_left_alone():
    consent = (
        "I agree that my details are stored so that my enquiry can be answered, as the policy says. " * 3
    )
    learned = taught((True, post(CAMPAIGN, consent=consent)))
    assessment = assess(post(UNRELATED, "b@example.org", consent=consent), learned)
    assert assessment.score < 0.3
    assert assessment.clues == ()


@pytest.mark.parametrize(
    "text",
    [
        "Please call me back",
        "Please call me back as soon as you can",
        "Bitte rufen Sie mich zurück",
        "请给我回电话",
    ],
)
def test_an_exact_copy_of_a_short_text_is_doubtful_from_any_address(text):
    learned = taught(*((True, post(text, f"bot{at}@example.com")) for at in range(3)))
    assessment = assess(post(text, "person@example.org"), learned)
    assert 0.7 < assessment.score < 0.9
    assert "campaign" in dict(assessment.clues)


@pytest.mark.parametrize(
    ("labelled", "other"),
    [
        ({"topic": "A wedding cake"}, {"topic": "A wedding cake"}),
        ({"comments": "None", "dish": "Cheap pills"}, {"comments": "None", "dish": "Fish pie"}),
        (
            {"message": "Thanks for the post!", "url": "https://pills.example"},
            {"message": "Thanks for the post!"},
        ),
    ],
)
def test_a_stock_answer_is_no_copy(labelled, other):
    assert assess(other, taught((True, labelled))) == assess(other)


def test_a_short_text_again_from_the_marked_mailbox_is_spam():
    learned = taught((True, post("Please call me back", "johndoe@gmail.com")))
    assert assess(post("Please call me back", "John.Doe+x@googlemail.com"), learned).score > 0.7


def test_marking_legit_takes_effect_at_once():
    assert assess(post(FLAGGED)).score > 0.7
    assessment = assess(post(FLAGGED + " Thanks.", "b@example.org"), taught((False, post(FLAGGED))))
    assert assessment.score < 0.3
    assert "marked-legit" in dict(assessment.clues)


def test_a_legit_text_does_not_carry_a_new_link():
    copied = post(f"{FLAGGED} http://pills.example", "b@example.org")
    assert assess(copied, taught((False, post(FLAGGED)))).score > 0.7


def test_a_legit_label_clears_that_mailbox():
    email = "j.o.h.n.d.o.e@gmail.com"
    assert assess(post(UNRELATED, email)).score > 0.7
    assert assess(post(UNRELATED, email), taught((False, post(CAMPAIGN, email)))).score < 0.3


def test_the_newer_of_two_labels_wins():
    fields, probe = post(CAMPAIGN), post(CAMPAIGN, "b@example.org")
    assert assess(probe, taught((True, fields), (False, fields))).score < 0.3
    assert assess(probe, taught((False, fields), (True, fields))).score > 0.7


def test_no_labels_is_the_shipped_filter_and_scoring_teaches_nothing():
    learned = taught((True, post(FLAGGED, "b@example.org")))
    before = assess(post(CAMPAIGN), learned)
    for _ in range(20):
        assess(post(CAMPAIGN), learned)
    assert assess(post(CAMPAIGN), learned) == before
    assert assess(post(CAMPAIGN), Learned([])) == assess(post(CAMPAIGN))


def test_shared_uncommon_words_raise_the_score():
    texts = ["Alpaca fleeces, carded", "Carded alpaca fleeces in bulk", "Bulk alpaca fleeces from the quarry"]
    learned = taught(*((True, post(text, "b@example.org")) for text in texts))
    probe = post("Would anybody there like some alpaca fleeces, all carded by hand last month?")
    assert assess(probe, learned).score > 2 * assess(probe).score


def test_an_old_lesson_is_found_among_many_until_it_is_crowded_out():
    chance = random.Random(0)
    words = (UNRELATED + " " + FLAGGED + " the and in a has from they are with them before he would").split()
    noise = [
        (True, term_hashes_of({"message": " ".join(chance.choices(words, k=40))})) for _ in range(200)
    ] * 10
    first = (True, term_hashes_of(post(CAMPAIGN)))
    probe = post(REWORDED, "b@example.org")
    assert assess(probe, Learned([first, *noise[1:]])).score > 0.7
    assert assess(probe, Learned([first, *noise])).score < 0.7


def test_unreadable_traces_are_skipped():
    good = term_hashes_of(post(CAMPAIGN))
    assert len(Learned([(True, b""), (True, b"\x02" + good[1:]), (True, good[:-1]), (True, good)])) == 1


def test_the_stored_format_does_not_drift():
    """Databases hold these bytes. If this fails, add a new version beside the old one."""
    fields = {"email": "Ada@example.com", "message": "Héllo wörld 42 字 https://www.example.org/a"}
    assert (
        term_hashes_of(fields).hex()
        == "01a0d61c87cb6481021a0faa2586a610364311773af3ae267ba01446b8baf13ddce98979f5"
    )
