"""A form's own texts are learned from its past posts, and labels are about what the sender wrote."""

import pytest

from gatepost.engine.content import Learned, assess
from gatepost.engine.fields.separation import separate
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import submissions
from harness.stored import make_form, post

CONSENT = (
    "By sending this form I accept the privacy notice and allow Northgate Roofing to keep my contact details "
    "in order to reply to me."
)
BLURB = "Northgate has mended slate, tile and thatch across the Fens since 1974, whatever the weather brings."
PITCH = "We offer SEO and web design to businesses like yours. Reply today for a free audit of your website."
FILTERED = {"content": True}
ENQUIRIES = ["Are you open on Friday?", "Do you mend gutters too?", "My roof leaks by the chimney."]
one_database = pytest.mark.parametrize("services", ["sqlite"], indirect=True)


def send(services, form, message, field="message", **others):
    box = f"sender{len(submissions.page(services, form, 'all', None, 99)[0])}@example.org"
    id = post(services, forms.get(services, form.spec.slug), {"email": box, **others, field: message})
    services.forms.review_used()
    return submissions.get(services, id)


@pytest.mark.parametrize(
    ("hidden", "field"),
    [
        ({"consent_text": CONSENT}, "message"),
        ({"q1": CONSENT}, "q2"),
        ({"note": CONSENT}, "q2"),
        ({"form_text": f"{CONSENT} See https://northgate.example/legal/privacy.html."}, "message"),
        ({"intro_text": BLURB}, "message"),
        ({"description": BLURB}, "message"),
        ({"q1": BLURB}, "q2"),
    ],
)
@one_database
def test_one_spam_label_does_not_condemn_the_form_s_own_text(services, hidden, field):
    form = make_form(services, policy=FILTERED)
    submissions.label(services, [send(services, form, "Get rich with our coins", field, **hidden).id], "spam")
    assert send(services, form, ENQUIRIES[0], field, **hidden).content_score < 0.5


@one_database
def test_a_label_on_a_sign_up_spares_the_next_whatever_its_notice_says(services):
    form = make_form(services, policy=FILTERED)
    notice = (
        "Hyväksyn, että tietojani käsitellään tietosuojaselosteen mukaisesti. Voit perua milloin tahansa."
    )
    submissions.label(services, [send(services, form, "", suostumus=notice).id], "spam")
    assert send(services, form, "", suostumus=notice).status == "inbox"


@one_database
def test_a_label_on_a_text_that_may_be_the_form_s_leaves_later_posts_doubtful(services):
    form = make_form(services, policy=FILTERED)
    submissions.label(services, [send(services, form, "", about=BLURB).id], "spam")
    held = send(services, form, "", about=BLURB)
    assert (held.status, held.doubtful) == ("spam", True)
    submissions.label(services, [held.id], "legit")
    assert send(services, form, "", about=BLURB).status == "inbox"


@one_database
def test_a_legit_label_does_not_excuse_what_comes_with_the_form_s_text(services):
    form = make_form(services, policy=FILTERED)
    submissions.label(services, [send(services, form, "Hello", consent_text=CONSENT).id], "legit")
    assert send(services, form, PITCH, consent_text=CONSENT).status == "spam"


@one_database
def test_a_text_in_every_post_is_learned(services):
    form = make_form(services, policy=FILTERED)
    first = [send(services, form, text, about=BLURB) for text in ENQUIRIES]
    later = send(services, form, "Hello again", about=BLURB)
    assert "known" not in first[0].meta
    assert later.meta["known"] == {"form_texts": [BLURB]}
    assert later.content_score == send(services, form, "Hello again").content_score


def test_a_form_s_text_that_reads_like_a_pitch_needs_one_rescue(services):
    form = make_form(services, policy=FILTERED)
    held = [send(services, form, text, banner=PITCH) for text in ENQUIRIES]
    assert {one.status for one in held} == {"spam"}
    submissions.label(services, [held[0].id], "legit")
    assert send(services, form, "When could you come and look?", banner=PITCH).status == "inbox"
    assert send(services, form, PITCH).status == "spam"


@pytest.mark.parametrize("policy", [{}, {"monitor": True}])
@one_database
def test_repeating_a_pitch_does_not_shelter_it(services, policy):
    form = make_form(services, policy=FILTERED | policy)
    for text in ENQUIRIES * 2:
        assert send(services, form, text, banner=PITCH).content_score > 0.7


@one_database
def test_a_field_that_people_fill_in_is_never_the_form_s(services):
    form = make_form(services, policy=FILTERED)
    for text in [*ENQUIRIES, *[BLURB] * 13]:
        last = send(services, form, text, "q2")
    assert "known" not in last.meta


@one_database
@pytest.mark.parametrize("field", ["message", "comment", "q2"])
def test_repetition_does_not_shelter_a_message_from_its_label(services, field):
    form = make_form(services, policy=FILTERED)
    repeats = [send(services, form, BLURB, field) for _ in range(5)]
    submissions.label(services, [repeats[-1].id], "spam")
    assert send(services, form, BLURB, field).status == "spam"


@one_database
def test_another_field_does_not_shelter_a_message_from_its_label(services):
    form = make_form(services, policy=FILTERED)
    submissions.label(services, [send(services, form, BLURB).id], "spam")
    assert send(services, form, "Hello", consent_text=BLURB).status == "spam"


@one_database
def test_a_label_on_a_post_with_no_message_spares_those_with_one(services):
    form = make_form(services, policy=FILTERED)
    submissions.label(services, [send(services, form, "", about=BLURB).id], "spam")
    assert send(services, form, ENQUIRIES[0], about=BLURB).status == "inbox"


def test_a_label_stored_by_the_release_keeps_its_effect():
    """These are the release's hashes of the two texts, each from spammer@example.com."""
    learned = Learned([(True, bytes.fromhex(stored)) for stored in (RELEASED_BLURB, RELEASED_CONSENT)])
    assert assess(separate({"message": BLURB, "consent_text": CONSENT}).fields, learned).score > 0.7
    assert assess(separate({"message": ENQUIRIES[0], "consent_text": CONSENT}).fields, learned).score < 0.3


RELEASED_BLURB = (
    "01ea7e488d6d9bf507ea396f0c72c49b0c129e3f0f7027491385f81b368bad3e36d450493be66d453ca71867436ed3d04cb3"
    "43114eadcac3501c53e85574852d5aa9d7a96404a98f76e821ff78183f3b90759c0892794e9a973f41959a5e090aa01f59c9"
    "aa315b08b0266c2eb1e4902cbb89980fc2deb64cd8789e5be3"
)
RELEASED_CONSENT = (
    "01ea7e488d42b05f076d9bf50746f0f5234a5cef36e66d453cc6f1b83f42d2cb3f8fa59343c2450d4838e6624c4ffd885246"
    "6956594e8eec5f0bff8a608a0b267264244c75cda9b875e840497e811e8285dcb6b18528d1df8f55faf4995e090aa0c29252"
    "acc69135b234ed20b3da0253b48dce53b8453cfbbfb55a40c1081984c30b48f0cb86d5bccd0ecbe0d0c4d287d78f88c9d7cb"
    "9148e210b1d6e424603de571366ce6b8c254ee989329f5a43359f9e0c6a8fd2782eefe"
)
