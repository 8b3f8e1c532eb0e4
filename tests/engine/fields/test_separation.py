"""What the form supplied is not held against the sender, and is no shelter for a pitch."""

import pytest

from gatepost import Guard
from gatepost.engine.fields.consent import is_consent
from gatepost.engine.fields.rich_text import flatten

SITE = "https://fern.store"
PITCH = "We offer SEO and web design to businesses like yours. Reply today for a free audit of your website."
SMS = "You may text me about this request. Reply STOP to opt out."
NOTICES = [
    SMS,
    "By sending this form I accept the privacy notice and allow Northgate Roofing to keep my contact details "
    "in order to reply to me.",
    "By checking this box, I consent to receive marketing text messages from Acme Dental at the number "
    "provided. Message and data rates may apply. Message frequency varies. Reply STOP to unsubscribe.",
    "Yes, please send me news and special offers by email. I can unsubscribe at any time.",
    "Text STOP to 55512 to opt out or HELP for help. Call 1-800-555-0199 for support. Msg frequency varies.",
    "To opt out of future messages, email privacy@northgate.example with the word UNSUBSCRIBE.",
    "If you do not wish to receive further messages from us, simply reply with the word NO.",
    "Submitting this form does not create an attorney-client relationship.",
    "Ich willige ein, dass meine Angaben zur Beantwortung meiner Anfrage gespeichert werden.",
    "J’accepte que mes données soient utilisées pour me recontacter.",
    "He leído y acepto la política de privacidad.",
    "Нажимая на кнопку, я даю согласие на обработку персональных данных.",
    "個人情報の取り扱いに同意します。",
]
STUFFED = " ".join(f"{SITE}/products/fern-{number}" for number in range(8))


def judge(fields, origin=None, /, **options):
    guard = Guard("a secret that is long enough for tests", **options)
    return guard.check({"email": "ada@example.org", **fields}, headers={"Origin": origin} if origin else {})


def score(fields, origin=None, /, **options):
    return judge(fields, origin, **options).content_score


@pytest.mark.parametrize("notice", NOTICES)
@pytest.mark.parametrize("field", ["sms_consent", "consent_text", "field_7"])
def test_a_consent_notice_counts_for_nothing_from_the_first_post(field, notice):
    enquiry = {"message": "Please call me back."}
    assert score({**enquiry, field: notice}) == score(enquiry) < 0.5


@pytest.mark.parametrize(
    "field", ["sms_consent", "consent_text", "privacy", "utm_source", "page", "name", "email", "_subject"]
)
@pytest.mark.parametrize("text", [PITCH, f"{SMS} {PITCH}", f"I agree that {PITCH}", f"<p>{PITCH}</p>"])
def test_a_field_s_name_or_a_notice_does_not_hide_a_pitch(field, text):
    assert score({"message": "Hello", field: text}) > 0.7


@pytest.mark.parametrize(
    "text",
    [
        "I agree to receive offers from https://pills.example",
        "I agree to the terms at https://pills.example/terms?buy=cheap-pills",
        "I agree to receive offers. Call +1 555 010 0199 to opt out.",
        f"{NOTICES[2]} Cheap Casino Bonus Today.",
        "I consent to cheap backlinks, guest posts and more traffic for your website",
        "同意します。格安でホームページの集客を改善する営業代行サービスのご案内です。",
    ],
)
def test_a_notice_has_no_room_for_an_advert(text):
    assert not is_consent(text)


@pytest.mark.parametrize(
    ("subject", "is_spam"),
    [
        ("Inquiry: we offer SEO services for your website at low prices", True),
        ("Request: earn $5000 a week from home with crypto trading, WhatsApp +1 555 010 9999", True),
        ("Buy cheap viagra online now", True),
        ("New submission from Best SEO Agency website", False),
        ("Casino night RSVP", False),
        ("Free quote request", False),
    ],
)
def test_a_subject_is_no_shelter_for_a_pitch(subject, is_spam):
    assert (score({"message": "Hello", "_subject": subject}) > 0.7) == is_spam


def test_a_pitch_cut_into_names_is_read():
    words = f"{PITCH} {PITCH}".title().split()
    assert score({"name": [" ".join(words[at : at + 3]) for at in range(0, 36, 3)], "message": "Hi"}) > 0.7


def test_a_keyword_is_found_in_the_form_s_text_too():
    assert judge({"sms_consent": SMS}, policy={"keywords": ["opt out"]}).action == "spam"


@pytest.mark.parametrize("field", ["page", "url", "_source", "field_2"])
def test_the_posting_page_is_not_a_link_to_promote(field):
    assert score({field: f"{SITE}/"}, SITE) == score({}) < 0.5


@pytest.mark.parametrize("options", [{}, {"policy": {"allowed_origins": ["fern.store"]}}])
@pytest.mark.parametrize(
    "report",
    [
        "These pages give a 404:",
        "These don't load for me:",
        "The pictures are gone on these:",
        "Please send me one of each:",
        "Diese Seiten gehen nicht:",
        "Ces liens sont cassés :",
    ],
)
def test_a_report_may_list_the_site_s_own_pages(report, options):
    verdict = judge({"message": f"{report} {STUFFED}"}, SITE, **options)
    assert (verdict.action, verdict.findings) == ("accept", ())


def test_the_owner_s_sites_need_no_origin():
    fields = {"message": STUFFED.replace("//", "//www.")}
    assert score(fields) > 0.7
    assert score(fields, fields={"sites": ["fern.store"]}) < 0.5


@pytest.mark.parametrize(
    "text",
    [
        STUFFED,
        f"Great post, thanks! {SITE}/offer",
        f"{PITCH} {SITE}/offer",
        f"Does your site give a 404 error? {PITCH} {SITE}/offer",
    ],
)
def test_a_forged_origin_changes_nothing_for_an_advert(text):
    assert score({"message": text}, SITE) == score({"message": text})


def test_a_forged_origin_does_not_hide_the_website_beside_a_comment():
    fields = {"name": "cheap ferns online", "message": "Great post, thanks!", "url": f"{SITE}/offer"}
    assert score(fields, SITE) == score(fields)


@pytest.mark.parametrize(
    "link",
    [
        "https://fern.store.pills.example/",
        "https://fern.store@pills.example/",
        "https://notfern.store/",
        "https://fern.store/out?to=https%3A%2F%2Fpills.example",
    ],
)
def test_a_link_that_only_looks_like_the_site_s_is_scored(link):
    fields = {"message": f"Look at {link}"}
    assert score(fields, fields={"sites": ["fern.store"]}) == score(fields)


@pytest.mark.parametrize(
    "wrapper",
    [
        "<p>{}</p>",
        "\n<p>{}</p>\r\n",
        "<div><!--block-->{}</div>",
        "{}<div><br></div>",
        "<p class=MsoNormal><span lang=EN-US style='color:red'>{}<o:p></o:p></span></p>",
        '<meta charset="utf-8"><b id="docs-internal-guid-1"><p dir="ltr" data-v-12ab="">{}</p></b>',
        "<html><body><table><colgroup><col></colgroup><tr><td><small>{}</small></td></tr></table></body></html>",
    ],
)
def test_an_editor_s_markup_is_scored_as_its_plain_text(wrapper):
    one, two = "https://shop.example/a?x=1&y=2", "https://shop.example/b"
    escaped = one.replace("&", "&amp;")
    rich = wrapper.format(
        f'I would like to order <a href="{escaped}">{escaped}</a> and <a href="{two}">{two}</a>'
    )
    assert score({"message": rich}) == score({"message": f"I would like to order {one} and {two}"}) < 0.7


def test_a_label_does_not_hide_where_a_link_leads():
    rich = f'<div><b>See</b> <a href="https://pills.example" rel="nofollow">{SITE}</a><br></div>'
    assert flatten(rich).split() == ["See", SITE, "https://pills.example"]


@pytest.mark.parametrize(
    "typed",
    [
        '<a href="https://pills.example">pills</a>',
        "<p>Buy <a href=https://pills.example>pills</a></p>",
        '<p>Hello</p> <a href="https://pills.example">pills</a>',
        "<p><script>alert(1)</script></p>",
        "<p>Never closed",
        "<p>Hello<!-- https://pills.example --></p>",
        'Cheap <a href="https://pills.example">pills</a>',
        "<3 your shop",
    ],
)
def test_markup_that_no_editor_wrote_is_left_as_it_is(typed):
    assert flatten(typed) == typed


def test_a_declared_text_is_left_out_only_word_for_word():
    settings = {"form_texts": [PITCH]}
    assert score({"message": "Hello", "offer": PITCH}, fields=settings) == score({"message": "Hello"})
    assert score({"message": "Hello", "offer": f"{PITCH} Write back."}, fields=settings) > 0.7


def test_a_field_can_be_declared_the_sender_s():
    fields = {"message": "Hello", "reply": SMS}
    assert score(fields, fields={"always_scored": ["reply"]}) > score(fields)


@pytest.mark.parametrize(
    ("settings", "fault"), [({"mesage": "a"}, "did you mean 'message'"), ({"sites": ["*"]}, "fields.sites")]
)
def test_bad_settings_are_explained(settings, fault):
    with pytest.raises(ValueError, match=fault):
        judge({}, fields=settings)
