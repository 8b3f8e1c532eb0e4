"""Wording that a form joins to the message is not the sender's, by any way in."""

import pytest

from gatepost.engine.content import term_hashes_of
from gatepost.engine.fields.history import PastPost, learn
from gatepost.engine.fields.layout import Layout
from gatepost.engine.fields.separation import separate
from gatepost.engine.fields.settings import GUESS, field_settings
from gatepost.engine.fields.values import texts_in
from gatepost.engine.gates.content import inspect
from gatepost.server.manage.accounts import keys
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import submissions
from gatepost.server.store.forms import training_examples
from harness.in_process import InProcess
from harness.server import fresh_address
from harness.stored import post

one_database = pytest.mark.parametrize("services", ["sqlite"], indirect=True)

ENQUIRIES = {
    "en": [
        "Are you open on Friday?",
        "Do you mend gutters too?",
        "my roof leaks by the chimney",
        "What is a new porch?",
    ],
    "fi": [
        "Oletteko auki perjantaina?",
        "Korjaatteko myös rännejä?",
        "katto vuotaa piipun vierestä",
        "Mitä kuisti maksaa?",
    ],
    "zh": ["你们周五营业吗？", "可以修理排水槽吗？", "烟囱旁边的屋顶漏水", "新门廊要多少钱？"],
    "ja": [
        "金曜日は営業していますか。",
        "雨どいの修理もできますか。",
        "煙突のそばで雨漏りします",
        "玄関の改装はいくらですか。",
    ],
}
SPAM = {
    "en": "Get rich with our coins",
    "fi": "Rikastu kolikoillamme jo tänään",
    "zh": "购买虚拟币轻松致富",
    "ja": "仮想通貨で簡単に稼げます",
}
PRIVACY = (
    "By sending this form I accept the privacy notice and allow Northgate Roofing to keep my contact details "
    "in order to reply to me."
)
BLURB = (
    "Northgate has mended slate, tile and thatch across the Fens since 1974, whatever the weather brings. "
    "Our yard behind the windmill shuts at dusk, and somebody reads these notes each morning over tea."
)
FIXED = [
    ("en", PRIVACY),
    ("en", BLURB),
    ("fi", "Hyväksyn, että tietojani käsitellään tietosuojaselosteen mukaisesti viestiini vastaamiseksi."),
    ("zh", "这条留言来自北门屋顶店的留言板，值班师傅看到以后会在两个工作日之内答复。"),
    ("ja", "このメッセージは北門屋根店の窓口から届きました。担当の職人が二営業日以内にお返事いたします。"),
]
OPT_INS = [
    "Yes, sign me up for the newsletter! Send me exclusive offers, discounts and free gifts.",
    "Subscribe to our newsletter and get 10% off your first order. Unsubscribe at any time.",
    "I would like to receive special offers, promotions and marketing emails from Rosie's Bakery.",
    "Yes! Keep me posted about the best deals, new products and exclusive discounts.",
    "Join our mailing list and never miss a sale! Get exclusive discounts delivered straight to your inbox.",
    "是的，请给我发送最新优惠、折扣和新品信息，可随时退订。",
    "Ja, ich möchte den Newsletter mit exklusiven Angeboten und Rabatten erhalten.",
    "Oui, je souhaite recevoir la newsletter et profiter des offres exclusives.",
    "Sí, quiero recibir el boletín con ofertas y descuentos exclusivos.",
    "Да, я хочу получать рассылку о скидках и акциях.",
    "我愿意订阅电子报，接收最新优惠和促销信息。",
    "お得なキャンペーン情報やクーポンのメールマガジンを受け取ります。",
]
PITCH = "We offer SEO and web design to businesses like yours. Reply today for a free audit of your website."
BLAND_PITCH = (
    "My uncle keeps alpacas near the old quarry and has forty fleeces left from the spring shearing. "
    "They are washed, carded and stored in a dry barn, and he would part with them before the frost."
)
JOINS = ["{text}\n\n{fixed}", "{fixed} {text}", "{text} {fixed}", "Hello.\n{fixed}\n{text}"]


class Site:
    """One form, and the three ways to have a message judged by it."""

    def __init__(self, services, way):
        self.services, self.way, self.http = services, way, InProcess(services).client()
        forms.create(services, {"slug": "contact"})
        self.key = keys.create(services, "site", "checker", form="contact")["key"]

    def akismet(self, call, text):
        sent = {"api_key": self.key, "blog": "https://blog.example", "user_ip": fresh_address()}
        return self.http.post(f"/1.1/{call}", data=sent | {"comment_content": text})

    def send(self, text):
        if self.way == "akismet":
            id = self.akismet("comment-check", text).headers["x-akismet-guid"]
        elif self.way == "check":
            sent = {"fields": {"message": text}, "ip": fresh_address()}
            headers = {"authorization": f"Bearer {self.key}"}
            id = self.http.post("/api/v1/forms/contact/check", json=sent, headers=headers).json()["id"]
        else:
            id = post(self.services, forms.get(self.services, "contact"), {"message": text})
        self.services.forms.review(forms.get(self.services, "contact"))
        return submissions.get(self.services, id)

    def mark_spam(self, text):
        if self.way == "akismet":
            self.akismet("submit-spam", text)
        else:
            submissions.label(self.services, [self.send(text).id], "spam")


def layout_after(messages, marked=False, score_of=lambda text: inspect({"message": text})[0]):
    """What a form makes of these delivered messages, oldest first."""
    posts = [PastPost({"message": text}, None, True, False) for text in reversed(messages)]
    return Layout(GUESS, learn(posts, GUESS, score_of, lambda text: marked))


def harmless(text):
    return 0.0


@one_database
@pytest.mark.parametrize(
    ("way", "join", "earlier", "language", "fixed"),
    [(("akismet", "check", "form")[at % 3], JOINS[at % 4], at % 2, *FIXED[at % 5]) for at in range(10)],
)
def test_one_spam_label_does_not_condemn_joined_wording(services, way, join, earlier, language, fixed):
    site, spam = Site(services, way), join.format(text=SPAM[language], fixed=fixed)
    enquiries = [join.format(text=text, fixed=fixed) for text in ENQUIRIES[language]]
    for text in enquiries * earlier:
        site.send(text)
    site.mark_spam(spam)
    assert site.send(spam).status == "spam"
    assert [site.send(text).status for text in enquiries] == ["inbox"] * 4
    assert site.send(spam).status == "spam"


@one_database
@pytest.mark.parametrize("way", ["akismet", "check", "form"])
def test_an_opt_in_is_not_held_against_the_first_post(services, way):
    site, text = Site(services, way), ENQUIRIES["en"][0]
    assert site.send(f"{text}\n{OPT_INS[0]}").content_score == site.send(text).content_score


@pytest.mark.parametrize("notice", [PRIVACY, *OPT_INS])
def test_a_notice_is_cut_out_wherever_it_stands(notice):
    for join in JOINS:
        text = join.format(text="Do you mend gutters too?", fixed=notice)
        ((_, written),) = texts_in(separate({"message": text}).fields)
        assert written.split() == text.replace(notice, "").split()
    assert separate({"message": notice}).fields == {"message": notice}


@pytest.mark.parametrize(
    "text",
    [
        f"{OPT_INS[0]} {PITCH}",
        "Hi. Subscribe to our newsletter: we offer cheap SEO, backlinks and web design to firms like yours.",
        "Hi. Yes, sign me up for exclusive offers at https://pills.example",
    ],
)
def test_a_notice_is_no_shelter_for_a_pitch(text):
    ((_, written),) = texts_in(separate({"message": text}).fields)
    assert written.endswith(text[-50:])


@pytest.mark.parametrize(
    ("language", "fixed"), [*FIXED[1:], ("en", "Sent from the kiosk by the harbour wall")]
)
@pytest.mark.parametrize("join", JOINS[:3])
def test_wording_in_every_message_is_learned_and_an_export_can_repeat_that(language, fixed, join):
    messages = [join.format(text=text, fixed=fixed) for text in ENQUIRIES[language]]
    layout = layout_after(messages, score_of=harmless)
    fields = {"message": join.format(text="Could you call?", fixed=fixed)}
    assert separate(fields, layout).fields == {"message": ["Could you call?"]}
    exported = Layout(field_settings(layout.applied(fields, [])))
    assert separate(fields, exported).fields == {"message": ["Could you call?"]}


def test_repeating_a_pitch_does_not_make_it_the_form_s():
    fillers = ENQUIRIES["en"]
    assert layout_after([f"{text}\n{PITCH}" for text in fillers]).joined == ()
    assert layout_after([f"{text}\n{PITCH} {BLURB}" for text in fillers]).joined == ()
    greetings = [f"Hello {name}, how are you? {BLAND_PITCH}" for name in ("Al", "Bo", "Cy")]
    assert layout_after(greetings, score_of=harmless).joined == ()
    linked = [f"{text}\nHave a look at wool.example some time." for text in fillers]
    assert layout_after(linked, score_of=harmless).joined == ()
    flood = ["When do you open?", *(f"{text}\n{BLAND_PITCH}" for text in fillers * 5)]
    assert layout_after(flood, False, harmless).joined and not layout_after(flood, True, harmless).joined


def test_sentences_that_are_a_pitch_only_together_are_not_the_form_s():
    def score_of(text):
        return 0.4 * (("alpacas" in text) + ("barn" in text)) * ("slate" not in text)

    messages = [f"{text}\n{BLAND_PITCH} {BLURB}" for text in ENQUIRIES["en"]]
    assert layout_after(messages, score_of=score_of).joined == ()


@one_database
def test_a_marked_pitch_is_held_however_often_it_was_repeated(services):
    site = Site(services, "form")
    site.send("When do you open?")
    for text in ENQUIRIES["en"] * 2:
        site.send(f"{text}\n{BLAND_PITCH}")
    site.mark_spam(BLAND_PITCH)
    for text in ["", *ENQUIRIES["en"]]:
        assert site.send(f"{BLAND_PITCH} {text}").status == "spam"


@one_database
@pytest.mark.parametrize("score", [None, 0.2], ids=["format 1", "format 2"])
def test_an_older_label_that_includes_a_notice_holds_its_copies_and_no_more(services, score):
    site, spam = Site(services, "form"), f"{SPAM['en']}\n{PRIVACY}"
    stored = site.send(spam)
    submissions.label(services, [stored.id], "spam")
    with services.db.write() as connection:
        whole = term_hashes_of({"message": spam}, score)
        training_examples.put(
            connection, stored.form_id, stored.id, is_spam=True, trace=whole, mailbox=None, now=1
        )
    services.forms.refresh()
    assert "campaign" in [finding["id"] for finding in site.send(spam).findings]
    assert site.send(f"{ENQUIRIES['en'][0]}\n{PRIVACY}").status == "inbox"
