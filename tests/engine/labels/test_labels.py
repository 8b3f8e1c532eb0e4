"""The regression on a form's labels, and what one form learns from the others."""

import itertools

from gatepost.engine.content import Learned, assess, term_hashes_of
from gatepost.engine.content.learning import apply_labels
from gatepost.engine.content.message import read
from gatepost.engine.content.model import shipped
from gatepost.engine.labels.example import parse
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import erasure, submissions
from harness.stored import make_form, post

FILTERED = {"content": True}
FLEECES = (
    "My uncle keeps alpacas near the old quarry and has forty fleeces left from the spring shearing. "
    "They are washed, carded and stored in a dry barn, and he would part with them before the frost."
)
PARTS = ["gutter", "chimney", "skylight", "porch", "ridge"]
QUESTIONS = ["Can you look at our {}?", "What would a new {} cost?", "The {} leaks.", "Is my {} too old?"]
REMARKS = ["I see.", "That is so.", "Quite right.", "Noted, then.", "So it goes."]


def example(spam, fields):
    return spam, term_hashes_of(fields, assess(fields).score)


def link_drops():
    for number, remark in enumerate(REMARKS * 4):
        yield example(True, {"message": remark, "website": f"https://site{number}.example/a"})


def test_a_form_learns_what_its_spam_looks_like():
    real = [{"message": text.format(part)} for text, part in itertools.product(QUESTIONS, PARTS)]
    learned = Learned([*link_drops(), *(example(False, fields) for fields in real)])
    drop = {"message": "Well, well.", "website": "https://unseen.example/b"}
    arguments = shipped(), read(drop), 0.0, [], []
    score, hits = apply_labels(learned, *arguments)
    assert apply_labels(None, *arguments)[0] == 0.5 and score > 0.7
    assert [hit.id for hit in hits] == ["learned-words"]
    assert assess({"message": "Do you work on Saturdays?"}, learned).score < 0.3


def test_spam_labels_alone_do_not_condemn_every_link():
    enquiry = {"message": "Could you quote for our porch?", "website": "https://unseen.example/b"}
    assert assess(enquiry, Learned(link_drops())).score < 0.5


def test_the_second_stored_format_does_not_drift():
    """Databases hold these bytes. If this fails, add a new version beside the old ones."""
    fields = {"name": "Ada", "email": "Ada@example.com", "message": "Héllo https://www.example.org/a"}
    stored = term_hashes_of(fields, 0.25)
    assert stored.hex() == (
        "02a0d61c870000000092ff0600ece5f897f199ac36f575c033d853e03e0f8b540bb0d93a10cb64810286a61036"
    )
    assert parse(stored).to_bytes() == stored
    assert [parse(stored[:size]) for size in (5, 13, 14)] == [None] * 3


def judged(services, slug, fields):
    return submissions.get(services, post(services, forms.get(services, slug), fields))


def test_spam_marked_on_one_form_is_evidence_on_another_until_it_is_erased(services):
    make_form(services, "theirs", policy=FILTERED)
    make_form(services, "ours", policy=FILTERED)
    probes = [{"message": FLEECES}, {"message": "Is this the one you meant? https://wool.example/b"}]
    before = [judged(services, "ours", fields).content_score for fields in probes]
    spam = {"email": "bo@example.org", "message": f"{FLEECES} https://wool.example https://youtube.com/x"}
    submissions.label(services, [judged(services, "theirs", spam).id], "spam")

    for fields, alone in zip(probes, before, strict=True):
        after = judged(services, "ours", fields)
        assert alone < after.content_score < 0.7
        (finding,) = [one for one in after.findings if one["id"] == "marked-elsewhere"]
        assert not [word for word in ("theirs", "wool", "alpaca", "bo@") if word in finding["detail"]]
    popular = judged(services, "ours", {"message": "Is this the one? https://youtube.com/y"})
    assert "marked-elsewhere" not in [one["id"] for one in popular.findings]

    erasure.erase(services, "bo@example.org")
    assert [judged(services, "ours", fields).content_score for fields in probes] == before
