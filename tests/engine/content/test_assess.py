"""Whole messages through the shipped model. None of these texts is in the training data."""

import random
import string
import uuid

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gatepost.engine.content import CLUES, Learned, assess, find_keyword, term_hashes_of
from gatepost.engine.content.message import read
from gatepost.engine.content.shape import measure

ORDINARY = "Could you tell me whether the workshop on Saturday still has two places left?"
PITCH = (
    "Hi, I was browsing your website and saw that it is hard to find on Google. We help businesses like "
    "yours get more customers with affordable SEO. May I send you a free audit?"
)


def post(message, **others):
    return {"name": "Ada Byron", "email": "ada@example.com", "message": message, **others}


def clue_ids(fields):
    return {clue for clue, _ in assess(fields).clues}


@pytest.mark.parametrize(
    "text",
    [
        "Köhler",
        "Привет John",
        "iPhoneを買いました",
        "10μm",
        "The filter is 10μm, the resistor 4.7kΩ and the drift ΔT is small.",
        "请问你们周末营业吗我想带孩子过来参观",
        "ขอทราบเวลาเปิดทำการของร้านในวันหยุดด้วยครับ",
        "Order 2024-88213-XQ",
        "550e8400-e29b-41d4-a716-446655440000",
        "Hey",
        "test 12",
        "message 3f9a0c51d2e7",
        "getElementById",
        "=1+1",
        "<script>alert(document.cookie)</script>",
        '<img src=x onerror=alert(1)><a href="https://example.net/x">here</a>',
        'Why is <a href="https://example.org/shop">Shop</a> shown as plain text on my page?',
        "https://example.com/page",
        "Lorem ipsum dolor sit amet. " * 30,
        "Can you help with SEO for my bakery's site, https://crumbs.example? What would it cost?",
        "Our Google rankings dropped after the move and traffic is down. Is it something you can help with?",
        "We sell bicycles and need a new online shop by spring. Could you give us a rough price?",
        "I'm applying for the designer job. My portfolio is at https://ada.example/work.",
        "Please take me off your mailing list, I unsubscribed twice already.",
        "I wanted to know your price for painting two bedrooms and a hallway.",
        "Bonjour, votre boutique est-elle ouverte lundi ? Je voudrais passer chercher ma commande.",
        "Добрый день, подскажите стоимость доставки. Мой заказ здесь: https://shop.example/order/12",
        "Я пишу c телефона, поэтому буквы cлучайно путаются, но вопроc про доставку остаётся.",
        "Die Liefer\u00adzeit meiner Be\u00adstel\u00adlung ist un\u00adklar, bitte um Rück\u00adruf.",
        "می\u200cخواهم بدانم سفارش\u200cهایم کی می\u200cرسند",
    ],
)
def test_real_people_score_low_and_have_no_clues(text):
    for fields in (post(text), {"text": text}):
        assessment = assess(fields)
        assert assessment.score < 0.45
        assert assessment.clues == ()


def test_identifiers_score_low():
    chance = random.Random(1)
    for _ in range(200):
        identifier = uuid.UUID(int=chance.getrandbits(128))
        assert assess(post(f"message {identifier.hex}", order=str(identifier))).score < 0.3


@pytest.mark.parametrize("field", ["website", "website_url", "url"])
def test_a_visitors_own_site_is_no_evidence(field):
    assert assess(post(ORDINARY, **{field: "https://ada.example"})) == assess(post(ORDINARY))


def test_the_owners_hidden_subject_is_no_evidence():
    assert assess(post(ORDINARY, _subject="New lead from your website!")) == assess(post(ORDINARY))


def test_the_address_of_the_page_is_no_evidence():
    page = "https://shop.example/index.php?option=contact&title=a-long-product-name"
    assert assess(post(ORDINARY, page_url=page)) == assess(post(ORDINARY))


@pytest.mark.parametrize(
    "name", ["Nguyễn Văn An", "José de la Cruz", "李明", "Иван Петров", "ada byron", "McDonald"]
)
def test_a_persons_name_is_no_evidence(name):
    assert assess({"name": name, "message": ORDINARY}) == assess({"message": ORDINARY})


@pytest.mark.parametrize("text", [ORDINARY, PITCH])
def test_the_fields_name_and_nesting_do_not_matter(text):
    shapes = [{name: text} for name in ("text", "message", "name", "website", "q7", "")]
    shapes += [{"a": [text]}, {"a": {"b": [{"c": text}]}, "n": 3, "ok": True, "none": None}]
    assert len({assess(fields).score for fields in shapes}) == 1


@pytest.mark.parametrize(
    ("text", "clue"),
    [
        (PITCH, "sales-pitch"),
        (
            "Our studio makes explainer videos for companies like yours. Want me to send samples?",
            "sales-pitch",
        ),
        ("Grow your sales with our new app. To unsubscribe, reply with STOP.", "sales-pitch"),
        ("Cheap cialis and viagra pills, order online today", "content-model"),
        ("nice [url=http://a.example]cheap watches[/url]", "link-markup"),
        ("<a href=http://a.example>garden sheds</a>", "link-markup"),
        (" ".join(f"http://site{letter}.example/page" for letter in "abcdef"), "link-stuffing"),
        ("Best casino bonus here https://bit.ly/abc", "suspect-link"),
        ("Вuу сhеар wаtсhеs from our shop", "disguised-words"),
        ("Get vіаgrа here", "disguised-words"),
        ("Buy ch\u200beap wat\u200cches fr\u2060om our shop", "disguised-words"),
        ("Hi, I wanted to know your price.", "price-bot"),
        ("Hallo, ek wou jou prys ken.", "price-bot"),
        ("Γεια σου, ήθελα να μάθω την τιμή σας.", "price-bot"),
        ("হাই, আমি আপনার মূল্য জানতে চেয়েছিলাম.", "price-bot"),
    ],
)
def test_spam_is_caught_and_explained(text, clue):
    assessment = assess(post(text))
    assert assessment.score > 0.7
    assert clue in dict(assessment.clues)
    assert set(dict(assessment.clues)) <= set(CLUES)


def test_the_explanation_names_the_kind_and_quotes_the_sentence():
    clues = dict(assess(post("Hello there. Cheap viagra, order online. Have a good weekend.")).clues)
    assert clues["content-model"] == "It reads like an advert, above all here: “Cheap viagra, order online.”"


def test_flattery_is_judged_by_its_name_and_link():
    text = "Wonderful article, I will certainly come back to this weblog."
    planted = "http://forum.example/index.php?action=profile&u=4411"
    assert assess({"name": "Ada", "text": text}).score < 0.7
    spam = {"name": "best payday loans online", "url": planted, "text": text}
    assert assess(spam).score > 0.7
    assert {"suspect-name", "suspect-link"} <= clue_ids(spam)


def test_every_field_a_random_string():
    assert "random-letters" in clue_ids({"message": "qWzRtKpLmXvBnHs"})
    chance = random.Random(2)

    def letters():
        return "".join(chance.choices(string.ascii_letters, k=chance.randint(12, 20)))

    for _ in range(100):
        fields = {"name": letters(), "email": "a@example.com", "subject": letters(), "message": letters()}
        assert assess(fields).score > 0.7


def test_random_codes_beside_a_real_message_pass():
    assert assess(post(ORDINARY, voucher="qWzRtKpLmXvBnHs", serial="xKcDpQrTzBmW")).score < 0.3


@pytest.mark.parametrize("local", ["j.o.h.n.d.o.e", "jo.h.nd.o.e.1.9", "p.ri.m.eg.r.a.nit"])
def test_dotted_gmail_variants_are_spam(local):
    fields = post(ORDINARY, email=f"{local}@gmail.com")
    assert assess(fields).score > 0.7
    assert clue_ids(fields) == {"dotted-gmail"}


@pytest.mark.parametrize(
    "email",
    [
        "john.doe@gmail.com",
        "j.r.r.tolkien@gmail.com",
        "a.b.m.van.der.berg@gmail.com",
        "a.b.c.d.e@example.org",
    ],
)
def test_initials_are_not_a_dotted_variant(email):
    assert assess(post(ORDINARY, email=email)) == assess(post(ORDINARY))


def test_a_disposable_mailbox_counts_but_does_not_convict():
    fields = post(ORDINARY, email="ada@Mailinator.com")
    assert clue_ids(fields) == {"disposable-mailbox"}
    assert assess(post(ORDINARY)).score < assess(fields).score < 0.5


def test_padding_with_blanks_or_fields_hides_nothing():
    blanks = " \n" * 200_000
    assert assess(post(f"a{blanks}{PITCH}{blanks}a")).score > 0.7
    assert assess({**{f"f{at}": "ok" for at in range(999)}, "last": PITCH}).score > 0.7


@pytest.mark.parametrize("unit", ["a", "<a href=", "[url=", "http://", "аa", "\ufdfa", "字", "\u0315\u0300"])
def test_the_largest_body_is_scored(unit):
    fields = {"message": unit * (1_000_000 // len(unit.encode()))}
    assert 0 <= assess(fields, Learned([(True, term_hashes_of(fields))])).score <= 1
    assert len(term_hashes_of(fields)) <= 517


_TEXT = st.lists(
    st.text(st.characters(), max_size=8)
    | st.sampled_from(["\0", "\ud800", "http://", "www.", "<a href=", "@", ".", " ", "о", "\u200b", PITCH]),
    max_size=8,
).map("".join)
_JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | _TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_TEXT, inner, max_size=3),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.dictionaries(st.sampled_from(["name", "email", "url", "message"]) | _TEXT, _JSON, max_size=4))
def test_any_fields_give_a_score_and_storable_clues(fields):
    example = term_hashes_of(fields)
    for learned in (None, Learned([(True, example)]), Learned([(True, example), (False, example)])):
        assessment = assess(fields, learned)
        assert 0 <= assessment.score <= 1
        assert all(clue in CLUES and detail and detail.isprintable() for clue, detail in assessment.clues)
    assert find_keyword(fields, ("no such phrase",)) is None


@pytest.mark.parametrize(
    ("text", "by_a_tool"),
    [
        ("I really like what \nyou wrote about this and will \ncome back to https://a.example soon", True),
        ("I really like what \nyou wrote about this and will\ncome back to https://a.example soon", False),
        ("Hello,\n\nI really like what \nyou wrote about https://a.example\n\nAda", False),
    ],
)
def test_lines_that_a_person_broke_are_not_a_posting_tools(text, by_a_tool):
    assert ("wrapped" in measure(read(post(text)), {})) is by_a_tool


def test_a_signatures_social_links_are_not_stuffing():
    links = " ".join(f"https://{name}.com/oak" for name in ("oak", "x", "facebook", "linkedin", "instagram"))
    assert assess({"message": f"Please quote for six benches.\n\nTom Reed\n{links}"}).score < 0.7
