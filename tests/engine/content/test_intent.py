"""The filter tells what the sender wants. These texts are model-written, and none is in the training data."""

import dataclasses
import os
import subprocess
import sys

import pytest

from gatepost import Guard
from gatepost.engine.content import assess, assess_all
from gatepost.engine.content.intent import MAX_TOKENS, sentences_of, simplify
from gatepost.engine.content.model import shipped

PITCH, FAKE_ORDER, PHISHING, LINK_SPAM, ADVERT = (
    "a sales pitch",
    "a fake order",
    "phishing",
    "link spam",
    "an advert",
)
SPAM = {
    "a personal-sounding pitch": (
        PITCH,
        "Hi Ruth, quick question: how are you filling the quiet weekdays at the kennels? We set up automatic "
        "booking reminders for a cattery in Hove and they got 31 extra stays in a month. Worth a look?",
    ),
    "a note that follows up": (
        PITCH,
        "Just following up on my last note about bringing you more qualified leads. Would you be open to a "
        "quick chat this week, or should I close your file?",
    ),
    "a request for a guest post": (
        PITCH,
        "Hello, I enjoy your blog and would love to contribute a guest article for your readers. It is free, "
        "and all I ask is one link back to my client's site. Can I send over three topic ideas?",
    ),
    "a polite offer in Polish": (
        PITCH,
        "Dzień dobry, pomagamy firmom obniżyć koszty energii nawet o 30% bez żadnych inwestycji. Czy mogę "
        "przedstawić Państwu niezobowiązującą ofertę?",
    ),
    "a polite offer in Czech": (
        PITCH,
        "Dobrý den, pomáháme firmám získávat nové zákazníky z internetu a rádi bychom pomohli i "
        "vám. Mohu vám "
        "zaslat nezávaznou nabídku našich služeb?",
    ),
    "a polite offer in Chinese": (
        PITCH,
        "您好，我们公司专注于海外社媒推广，已帮助三百多家企业获得稳定询盘。如贵司有兴趣，"
        "我可以免费发一份方案供您参考。",
    ),
    "a polite offer in Japanese": (
        PITCH,
        "突然のご連絡失礼いたします。弊社は中小企業様向けに採用代行サービスを提供しております。"
        "貴社の採用コスト削減にお役立ていただけると存じますので、"
        "一度オンラインでご説明のお時間を頂けないでしょうか。",
    ),
    "a factory": (
        PITCH,
        "Dear manager, we are a factory in Ningbo making stainless hinges and brackets for 18 years. OEM is "
        "welcome and free samples are available. Shall I send you our catalogue and best price?",
    ),
    "a freight forwarder": (
        PITCH,
        "Hello, this is Coco from Seabridge Logistics in Shenzhen. We have good rates by sea and air to "
        "Europe, door to door. Do you have any shipment from China this month? I can quote for you.",
    ),
    "a buyer who names no product": (
        FAKE_ORDER,
        "Dear Sales, we are interested in purchasing your products in large quantity. Kindly send "
        "your latest "
        "catalogue, price list and payment terms, and confirm if you accept net 30 days. Purchasing Manager",
    ),
    "a buyer with a private shipper": (
        FAKE_ORDER,
        "Hello, I want to order some of your items for my store overseas. Do you accept credit card? My "
        "private shipper will pick up, so you will add their fee to my card and pay them by transfer.",
    ),
    "a purchase order behind a sign-in": (
        PHISHING,
        "Please find our purchase order 77120 in the secure folder. Sign in with your email password to view "
        "it and confirm delivery today: https://docs-portal-view.com/po/77120",
    ),
    "a copyright threat": (
        PHISHING,
        "Your website uses my copyrighted photos without permission. Download the evidence here and remove "
        "them within 48 hours or I will sue: https://files-claim.net/case/8812",
    ),
    "a domain's renewal": (
        PHISHING,
        "Final notice: the search index registration for your domain expires in 24 hours. To avoid removal "
        "from search engines, complete your renewal payment now at https://index-renewals.org/pay",
    ),
    "a prize": (
        PHISHING,
        "Congratulations! You have been selected to win a new phone. Claim your prize today: "
        "https://bit.ly/3xPr1ze",
    ),
    "a decorated phone number": (
        ADVERT,
        "Cheap flight changes and refunds, 24/7 airline help desk, call now ☎️+1★(855)★402★7719☎️ best deals",
    ),
    "a messenger handle": (
        ADVERT,
        "Earn $500 a day from home with our crypto signals, guaranteed profit. Message "
        "@fx_profit_king on Telegram",
    ),
    "an article with a planted link": (
        LINK_SPAM,
        "Moving house is one of the most stressful events in life. Planning ahead and labelling boxes makes "
        "the day far easier. Many families also turn to professional movers such as "
        "https://swiftmovers-dubai.com "
        "for affordable and reliable service. With good preparation, any move can go smoothly.",
    ),
}
REAL = {
    "found on Google": "Hi, I found your site on Google and like what I see. We need our office of 12 people "
    "cleaned twice a week. Could we have a short call on Thursday to go through it?",
    "polished by a model": "I hope this message finds you well. I am reaching out to inquire about "
    "your catering "
    "services for our company's anniversary on 14 June. We expect around 80 guests, and I would greatly "
    "appreciate details of your menus and pricing. I look forward to hearing from you.",
    "formal Japanese": "突然のご連絡失礼いたします。貴社のホームページを拝見し、ご連絡いたしました。"
    "弊社事務所の内装工事をお願いしたく、お見積りを頂戴できますでしょうか。何卒よろしくお願い申し上げます。",
    "an order with a newsletter footer": "Please send us 6 cases of the dry cider for Friday, same "
    "address as "
    "before.\n\nJo Marsh, The Plough Inn\nSign up to our newsletter for offers and events! To "
    "unsubscribe, click here.",
    "a complaint in French": "Bonjour, votre site annonce la livraison gratuite dès 50 € et 20 % de "
    "réduction avec "
    "le code PROMO20, mais on m'a facturé le prix fort. Merci de me rembourser la différence.",
    "a complaint about free delivery": "Your ad said FREE delivery and 25% off but I was charged "
    "for both. Refund please.",
    "a link with a query string": "this page gives an error "
    "https://shop.fernhill.co/cart?item=4471&ref=mail&step=2",
    "a link to a bare IP address": "can't reach the camera at http://192.168.1.64:8080/login since "
    "the update",
    "a link with mild praise": "Nice work on the new site. The map is off though: "
    "https://maps.app.goo.gl/k2Lx9",
}  # fmt: skip


def post(message, name="Ada Byron"):
    return {"name": name, "email": "ada@example.com", "message": message}


@pytest.mark.parametrize("case", SPAM)
def test_spam_is_held_with_its_kind_and_a_sentence_of_its_own(case):
    kind, text = SPAM[case]
    assessment = assess(post(text))
    assert assessment.score > 0.7
    said, _, quoted = dict(assessment.clues)["content-model"].partition(", above all here: ")
    assert said == f"It reads like {kind}"
    assert quoted[1:-1] in sentences_of([text])


@pytest.mark.parametrize("case", REAL)
def test_real_messages_that_look_like_spam_are_delivered(case):
    assert assess(post(REAL[case])).score < 0.7


def test_the_quoted_sentence_is_the_offer_and_not_the_greeting():
    offer = "We build websites that bring in more customers, and I can send you our prices."
    detail = dict(assess(post(f"Good morning. The weather has been lovely. {offer} Regards, Tom")).clues)
    assert detail["content-model"].endswith(f"“{offer}”")


@pytest.mark.parametrize(
    "fields",
    [
        post("Hello", "RobertvexTM DavidvexTM"),
        {"first_name": "DavidVah", "last_name": "DavidVahGM", "message": "Hello"},
        post("MEHTYJ482913NAYUYUTY"),
        {"q1": "NARETGR2210457NERTH", "q2": "MERYTRH2210457MAMYJRTH"},
    ],
)
def test_a_bots_marks_are_named_as_noise(fields):
    assessment = assess(fields)
    assert assessment.score > 0.7
    assert any(detail.startswith("A bot's noise") for _, detail in assessment.clues)


@pytest.mark.parametrize(
    "fields",
    [
        post("Hello", "Christina RobertsonMD"),
        post("Hello", "Anneliese McDonaldUK"),
        post("My licence key MEHTYJ482913NAYUYUTY is refused."),
        {"name": "Ada Byron", "product": "Kettle", "serial_number": "KTLE4829137WHTE"},
    ],
)
def test_titles_and_serial_numbers_are_no_bots_marks(fields):
    assert assess(fields).score < 0.5


def test_what_a_form_lets_through_has_a_caution_and_what_it_holds_has_none():
    for case, caution in (("a buyer who names no product", "scam"), ("a factory", "pitch")):
        fields = post(SPAM[case][1])
        held = Guard("secret").check(fields)
        delivered = Guard("secret", policy={"content_threshold": 1}).check(fields)
        assert (held.action, held.caution) == ("spam", None)
        assert (delivered.action, delivered.caution) == ("accept", caution)
        assert [one.id for one in delivered.findings if "above all here" in one.detail] == [
            f"caution-{caution}"
        ]
        assert [one.id for one in held.findings if "above all here" in one.detail] == ["content-model"]


def test_without_the_second_stage_spam_still_has_a_kind_and_a_sentence():
    first_stage = dataclasses.replace(shipped(), intent=None)
    offer = "We help businesses like yours get more customers with affordable SEO."
    texts = [f"Hi there. {offer} Bye.", "Great post. <a href=http://a.example>cheap sheds</a>"]
    pitch, link = (dict(one.clues) for one in assess_all([(post(text), None) for text in texts], first_stage))
    assert pitch["content-model"] == f"It reads like a sales pitch, above all here: “{offer}”"
    assert link["content-model"].startswith("It reads like link spam, above all here: “<a href")


def test_contact_details_digits_and_a_links_country_are_not_read():
    one = simplify("Call +44 7700 900123 or ann@oak.example about 12 chairs: https://www.oak.co.uk/a")
    other = simplify("CALL 0171 5550199 or bo@x.example about 40 chairs: http://oak.ru/a")
    assert one.split() == other.split() == ["call", "or", "about", "00", "chairs:", "http", "oak.com/a"]


def test_a_long_message_gives_its_start_and_its_end():
    passage = shipped().intent.tokenize(["First. " + "And so on and on. " * 5000 + "Last."])
    assert len(passage.tokens) == MAX_TOKENS + 2
    assert [passage.sentences[passage.owners[at]] for at in (0, -1)] == ["First.", "Last."]


def test_onnxruntime_is_told_to_report_nothing_before_it_is_imported():
    check = (
        "import os, sys\n"
        "def imported(event, arguments):\n"
        "    if event == 'import' and arguments[0] == 'onnxruntime':\n"
        "        print(os.environ.get('ORT_DISABLE_TELEMETRY'), flush=True)\n"
        "        os._exit(0)\n"
        "sys.addaudithook(imported)\n"
        "import gatepost\n"
        "gatepost.Guard('secret')"
    )
    env = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    assert subprocess.check_output([sys.executable, "-c", check], env=env, text=True) == "1\n"
