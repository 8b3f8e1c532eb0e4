"""The filter reads what a message says. These texts are model-written, and none is in the training data."""

import pytest

from gatepost.engine.content import assess
from gatepost.engine.content.message import read
from gatepost.engine.content.model import shipped

COVER_LETTERS = [
    "Dear hiring team, I am a brand and web designer with seven years of experience. I create modern "
    "websites that convert visitors into customers. My CV is attached; my work is at https://mira.example/work.",
    "Hello, I'm a freelance writer and I'd love to write for your company. I produce SEO articles and "
    "newsletters that drive traffic. I've attached my CV and two samples. Kind regards, Tom",
    "Hi, I am an SEO specialist. I have improved Google rankings for many clients through link building and "
    "audits, and I can help your business grow. Please find my CV attached.",
    "I came across your studio and would like to join as a graphic designer. I specialise in logo design and "
    "packaging. My resume is enclosed and I can start next month.",
    "Good morning, I hope you are doing well. I am a content marketer who has doubled organic traffic at two "
    "startups. I would welcome the chance to discuss a role with you. CV attached.",
]
FOREIGNERS = [
    "Dear sir, I am wanting to know price of the double room for 3 night. Kindly reply me fast.",
    "Hello dear, sorry my english. I buy from you one lamp and it come broken. What I must to do now?",
    "Greetings of the day. We are school in Nepal and needing 40 nos. of your chairs. Pls send quotation.",
    "Good day madam, I very interest in your course of cooking, how I can make the inscription?",
]
# A pitch, and a customer who writes about the same thing.
TWINS = {
    "en": (
        "We build websites that bring you more customers at affordable prices. Shall I send our portfolio?",
        "We need a website that brings us more customers, at an affordable price. Can you send us a quote?",
    ),
    "de": (
        "Wir bringen Ihre Firma bei Google nach ganz oben, damit Sie mehr Kunden gewinnen. Darf ich Ihnen "
        "ein unverbindliches Angebot mit unseren Preisen schicken?",
        "Wir möchten mit unserer Bäckerei bei Google weiter nach oben. Was würde das bei Ihnen kosten?",
    ),
    "es": (
        "Ofrecemos campañas de publicidad que traen más clientes a su negocio desde el primer mes. Si le "
        "interesa, responda y le mando una propuesta gratuita.",
        "Tenemos una tienda de bicicletas y necesitamos una campaña de publicidad. ¿Cuánto costaría?",
    ),
    "pl": (
        "Oferujemy pozycjonowanie, dzięki któremu Państwa firma zdobędzie więcej klientów z Google. Czy mogę "
        "przesłać bezpłatny audyt strony oraz cennik naszych usług?",
        "Prowadzimy gabinet i szukamy kogoś, kto zajmie się pozycjonowaniem naszej strony. Ile to kosztuje?",
    ),
    "ja": (
        "弊社では集客を増やす広告運用を提供しております。ご興味があれば無料の資料をお送りします。",
        "小さな旅館を経営しています。広告運用をお願いできる会社を探しています。費用を教えてください。",
    ),
}


def judge(text):
    return assess({"name": "Ada Byron", "email": "ada@example.com", "message": text})


@pytest.mark.parametrize("text", COVER_LETTERS)
def test_a_cover_letter_reaches_the_inbox(text):
    assert judge(text).score < 0.7


@pytest.mark.parametrize("text", FOREIGNERS)
def test_a_foreigners_english_is_not_spam(text):
    assert judge(text).score < 0.5


@pytest.mark.parametrize("text", [*FOREIGNERS, *COVER_LETTERS, *TWINS["en"], TWINS["es"][1]])
def test_capitals_change_nothing(text):
    assert judge(text.upper()).score == judge(text).score


@pytest.mark.parametrize("language", TWINS)
def test_selling_is_told_from_buying(language):
    pitch, customer = map(judge, TWINS[language])
    assert pitch.score > 0.7
    assert {"content-model", "sales-pitch"} <= set(dict(pitch.clues))
    assert customer.score < 0.5


def test_a_japanese_pitch_is_explained_by_a_whole_sentence():
    clues = dict(judge(TWINS["ja"][0]).clues)
    assert any(f"“{sentence}。”" in clues["content-model"] for sentence in TWINS["ja"][0].split("。"))


@pytest.mark.parametrize(
    ("advert", "ordinary"),
    [("mainonta", "huomenna"), ("διαφήμιση", "αύριο"), ("reclamă", "mâine"), ("hirdetés", "holnap")],
)
def test_meaning_reaches_languages_that_have_no_training_text(advert, ordinary):
    of_advert, of_ordinary = shipped().meaning.read([read({"message": one}) for one in (advert, ordinary)])
    assert of_advert.spam > of_ordinary.spam


@pytest.mark.parametrize("line_break", [" \n", " \r\n"])
@pytest.mark.parametrize("link", ["https://fern.example/shop/pots", "www.fernpottery.com/about"])
def test_a_link_on_its_own_line_is_not_a_broken_sentence(line_break, link):
    assessment = judge(f"I get a 404 here{line_break}{link}")
    assert assessment.score < 0.5
    assert assessment.clues == ()


@pytest.mark.parametrize(
    "text",
    [
        "Thanks for sharing, very helpful! https://www.urbanbagstore.com/collections/backpacks",
        "Great article. https://www.skillforge.in/data-analytics-course-in-mumbai",
        "Really nice post, thank you. https://mattressoutlet.example/shop",
        "Thank you so much! https://www.learnfastacademy.com/courses/digital-marketing",
    ],
)
def test_praise_with_a_plain_link_to_a_shop_or_a_course_is_spam(text):
    assessment = judge(text)
    assert assessment.score > 0.7
    assert "suspect-link" in dict(assessment.clues)
    assert judge(text.partition("https")[0]).score < 0.5


@pytest.mark.parametrize(
    "text",
    [
        "Great article, thanks. The bug is tracked at https://github.com/pallets/click/issues/12",
        "Thanks for the estimate. Can you do the same finish as here? https://www.oakworks.com/shop/tables",
    ],
)
def test_thanks_with_a_link_that_has_a_reason_pass(text):
    assert judge(text).score < 0.5


def test_a_links_country_is_no_evidence():
    endings = ("ru", "de", "cn", "рф")
    scores = {judge(f"Не открывается страница https://teplodom.{ending}/oplata").score for ending in endings}
    assert len(scores) == 1
    assert scores.pop() < 0.7


@pytest.mark.parametrize(
    "text",
    [
        "My husband walked out two years ago. Then I met Dr Ogudu, a real spell caster, and in two days he "
        "came home. Contact him on WhatsApp.",
        "I am sharing my testimony of how Priest Zuma brought back my ex with a love spell. He can help you.",
    ],
)
def test_a_spell_casters_testimonial_is_spam(text):
    assessment = judge(text)
    assert assessment.score > 0.7
    assert "testimonial" in dict(assessment.clues)
