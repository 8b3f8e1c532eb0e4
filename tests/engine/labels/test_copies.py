"""A label holds copies of its message, and only nudges the score of any other."""

import pytest

from gatepost.engine.content import Learned, term_hashes_of
from gatepost.engine.content.learning import apply_labels
from gatepost.engine.content.message import read
from gatepost.engine.content.model import shipped
from gatepost.engine.content.server_labels import ServerLabels

# A plain text, and a real message that contains all of it.
PLAIN = [
    (
        "I would like more information. Please contact me by email.",
        "I would like more information about wedding cakes. Please contact me by email.",
    ),
    (
        "Please send me your price list and get back to me as soon as possible, thank you very much.",
        "Please send me your price list and get back to me as soon as possible, thank you very much. "
        "It's for a wake.",
    ),
    (
        "Ich hätte gern mehr Informationen. Bitte kontaktieren Sie mich per E-Mail.",
        "Ich hätte gern mehr Informationen über Hochzeitstorten. Bitte kontaktieren Sie mich per E-Mail.",
    ),
    (
        "Je voudrais plus d'informations. Merci de me contacter par e-mail dès que possible.",
        "Je voudrais plus d'informations sur vos gâteaux. Merci de me contacter par e-mail dès que possible.",
    ),
    (
        "Dzień dobry, poproszę o więcej informacji. Proszę o kontakt mailowy w możliwie bliskim czasie.",
        "Dzień dobry, poproszę o więcej informacji o tortach. "
        "Proszę o kontakt mailowy w możliwie bliskim czasie.",
    ),
    ("我想了解更多信息。请通过电子邮件与我联系。", "我想了解更多婚礼蛋糕的信息。请通过电子邮件与我联系。"),
    (
        "詳しい情報をいただきたいです。メールでご連絡ください。",
        "ウェディングケーキの詳しい情報をいただきたいです。メールでご連絡ください。",
    ),
]
# Everyday phrases around a fake order, and around a real one.
ORDERS = [
    (
        "Hello, I would like to place an order for {}. Do you accept credit cards as a form of payment? "
        "Please get back to me as soon as possible. Kind regards",
        "some of your products",
        "two cakes",
    ),
    (
        "Good day, I want to order {}. Do you accept credit cards? "
        "Please get back to me as soon as possible.",
        "items",
        "a cake",
    ),
    (
        "Guten Tag, ich möchte gern {} bestellen. Akzeptieren Sie Kreditkarten? Bitte melden Sie sich so "
        "schnell wie möglich bei mir. Mit freundlichen Grüßen",
        "einige Produkte",
        "eine Torte zum Geburtstag",
    ),
    (
        "Dzień dobry, chciałbym zamówić {}. Czy akceptują Państwo karty kredytowe? Proszę o jak najszybszą "
        "odpowiedź. Z poważaniem",
        "produkty",
        "tort",
    ),
    (
        "您好，我想订购{}。请问你们接受信用卡付款吗？请尽快回复我，非常感谢您的帮助。",
        "一些产品",
        "一个生日蛋糕",
    ),
    (
        "お世話になっております。{}を注文したいと考えております。クレジットカードでのお支払いは可能でしょうか。"
        "お忙しいところ恐れ入りますが、できるだけ早くご返信いただけますと幸いです。よろしくお願いいたします。",
        "御社の商品",
        "娘の誕生日ケーキ",
    ),
]
# A long text, with a place for a name.
LONG = [
    "Hello {}, my uncle keeps alpacas near the old quarry and has forty fleeces left from the spring "
    "shearing. They are washed, carded and stored in a dry barn, "
    "and he would part with them before the frost.",
    "Dzień dobry {}, mój wujek hoduje alpaki koło starego kamieniołomu i zostało mu czterdzieści run z "
    "wiosennego strzyżenia. Są wyprane, wyczesane i leżą w suchej stodole, a on odda je przed mrozami.",
    "{}您好，我叔叔在老采石场附近养羊驼，春天剪下的羊驼毛还剩四十份。"
    "都已经洗净梳理，存放在干燥的谷仓里，他想在霜冻之前出手。",
    "{}様、叔父が古い採石場の近くでアルパカを飼っており、春に刈った毛が四十頭分残っています。"
    "洗って梳いたうえで乾いた納屋に保管してあり、霜が降りる前に手放したいそうです。",
]
ORDINARY = -0.8
"""The log-odds of a score of 0.31."""


def labels(*texts, spam=True, email="bot@example.com", **options):
    examples = [(spam, term_hashes_of({"email": email, "message": text}, 0.2)) for text in texts]
    return Learned(examples, **options)


def score(text, learned, odds=ORDINARY, email="ann@example.org"):
    """The score if the models gave these log-odds, so that no test depends on their weights."""
    return apply_labels(learned, shipped(), read({"email": email, "message": text}), odds, [], [])[0]


@pytest.mark.parametrize(("plain", "real"), PLAIN)
def test_a_plain_text_holds_its_copies_as_doubtful_and_nothing_else(plain, real):
    learned = labels(plain)
    assert 0.7 < score(plain, learned) < 0.9
    assert 0.7 < score(f" {plain.upper()}\n", learned, email="bot@example.com") < 0.9
    assert score(real, learned) == score(real, None)
    assert score(plain, labels(real)) == score(plain, None)


@pytest.mark.parametrize(("phrases", "fake", "real"), ORDERS)
def test_everyday_phrases_count_for_nothing(phrases, fake, real):
    learned = labels(*[phrases.format(fake)] * 5)
    assert score(phrases.format(fake), learned) > 0.7
    assert score(phrases.format(real), learned) == score(phrases.format(real), None)


@pytest.mark.parametrize("text", LONG)
def test_a_near_copy_of_a_long_text_is_held_and_an_exact_one_is_certain(text):
    learned = labels(text.format("Ann"))
    assert score(text.format("Ann"), learned, odds=-6) >= 0.9
    assert score(text.format("Bob"), learned, odds=-6) > 0.7
    assert score(f"{text.format('Ann')} https://wool.example", learned, odds=-6) >= 0.9


def test_a_long_campaign_is_held_with_a_sentence_replaced():
    text = (
        f"{LONG[0].format('Ann')} His neighbour spins yarn on an antique wheel, dyes it with walnut husks "
        "and madder, and sells every skein at the harvest fair. "
    )
    assert (
        0.7
        < score(f"{text}Ring us any morning next week.", labels(f"{text}Do write soon, please."), odds=-6)
        < 0.9
    )


def test_all_nudges_together_hold_no_ordinary_message_and_make_none_certain():
    link = "https://wool.example"
    spam = [f"{start} alpaca fleeces, carded at the quarry {link}" for start in ("Buy", "See", "Try", "Get")]
    server = ServerLabels()
    server.replace([(2, True, term_hashes_of({"message": link}))])
    learned = labels(*spam, email="ann@example.org", server=server, form=1)
    text = (
        f"My daughter saw {link} and asks if the fleeces that you carded were from an alpaca by the quarry."
    )
    assert score(text, None) < score(text, learned) < 0.7
    nearly_certain = shipped().sure_from - 0.1
    assert score(text, learned, nearly_certain) < 0.9
    assert score(text, learned, nearly_certain + 0.2) > 0.9


def test_a_legit_label_does_not_excuse_a_text_that_only_shares_its_wording():
    wording = "This message came from the harbour kiosk, where our volunteers answer every note by noon."
    learned = labels(f"Are you open on Friday? {wording}", spam=False)
    assert score(f"Are you open on Friday? {wording}", learned, odds=3) <= 0.1
    assert score(f"Buy cheap backlinks from us. {wording}", learned, odds=3) > 0.7


def test_labels_that_cannot_be_told_apart_push_no_real_message():
    """Sellers and buyers use the same words here, and the filter had passed them all."""
    things = ["gutter", "chimney", "skylight", "porch", "ridge", "fence", "shed", "drive"]
    openings = [
        "Who does your",
        "Can we talk about the",
        "I have a question on the",
        "What of the",
        "Is it the",
    ]
    texts = [f"{opening} {thing}?" for opening in openings for thing in things]
    learned = Learned((at % 3 > 0, term_hashes_of({"message": text}, 0.02)) for at, text in enumerate(texts))
    real = "Who can I talk to about your porch and the shed?"
    assert score(real, learned) <= score(real, None)


def test_the_link_in_a_form_s_footer_gives_no_nudge():
    footer = "This e-mail was sent from a contact form on Rosie's Bakery (https://bakery.example)"
    real = f"Do you deliver to Leeds?\n{footer}"
    assert score(real, labels(f"Get rich with our coins\n{footer}")) == score(real, None)
