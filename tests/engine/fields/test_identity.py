import pytest

from gatepost.engine.fields.identity import find_mailbox, identify
from gatepost.engine.fields.settings import FieldSettings

BOX = "ada@example.org"
TEXT = "Are you open on Friday?"
LONGER = "14 Long Lane, Little Snoring, near Fakenham, Norfolk"


@pytest.mark.parametrize(
    ("name", "email", "subject", "message"),
    [
        ("name", "email", "subject", "message"),
        ("your-name", "your-email", "your-subject", "your-message"),
        ("form_fields[name]", "form_fields[email]", "form_fields[topic]", "form_fields[message]"),
        ("comment[author]", "comment[email]", "comment[subject]", "comment[body]"),
        ("Ihr Name", "E-Mail-Adresse", "Betreff", "Ihre Nachricht"),
        ("navn", "epost", "emne", "melding"),
        ("Nom", "Courriel", "Objet", "Votre demande"),
        ("Imię i nazwisko", "Adres e-mail", "Temat", "Wiadomość"),
        ("Ad Soyad", "E-posta", "Konu", "Mesajınız"),
        ("Ваше имя", "Почта", "Тема", "Сообщение"),
        ("お名前", "メールアドレス", "件名", "お問い合わせ内容"),
        ("您的姓名", "电子邮箱", "主题", "留言"),
        ("이름", "이메일", "제목", "문의내용"),
        ("الاسم", "البريد الإلكتروني", "الموضوع", "الرسالة"),
        ("नाम", "ईमेल", "विषय", "संदेश"),
    ],
)
def test_fields_are_found_by_their_names(name, email, subject, message):
    fields = {"company_name": "Mill Ltd", "friend_email": "bo@example.org", "street": LONGER}
    fields |= {name: "Ada King", email: BOX, subject: "Hours", message: TEXT}
    assert identify(fields)[:4] == ("Ada King", BOX, "Hours", TEXT)
    assert identify({"data": {"contact": fields}})[:4] == ("Ada King", BOX, "Hours", TEXT)
    listed = {"fields": [{"name": key, "value": value} for key, value in fields.items()]}
    assert identify(listed)[:4] == ("Ada King", BOX, "Hours", TEXT)
    assert find_mailbox(fields) == BOX


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"Nachname": "Weiß", "Vorname": "Jörg"}, "Jörg Weiß"),
        ({"firstName": "Ada", "lastName": "King", "username": "ak1"}, "Ada King"),
        ({"name": {"first": "Ada", "last": "King"}}, "Ada King"),
        ({"nom": "Roux", "prénom": "Léa"}, "Léa Roux"),
        ({"nombre": "Ana", "apellidos": "Gil Sanz"}, "Ana Gil Sanz"),
        ({"name": "Ada King", "last_name": "King"}, "Ada King"),
        ({"名": "花子", "姓": "山田"}, "山田 花子"),
        ({"会社名": "山田商店", "お名前（フリガナ）": "ヤマダ", "お名前": "山田"}, "山田"),
        ({"entry.18": "Ada King", "entry.29": TEXT}, "Ada King"),
        ({"form_name": "Contact Us", "product": {"name": "Oak Table"}, "city": "New York"}, ""),
    ],
)
def test_a_name_is_put_together(fields, name):
    assert identify(fields).name == name


@pytest.mark.parametrize(
    ("fields", "mailbox"),
    [
        ({"q7": BOX}, BOX),
        ({"email": "a@example.org", "_replyto": BOX}, BOX),
        ({"to": "owner@example.org", "q7": BOX}, BOX),
        ({"q6": "bo@example.org", "q7": BOX}, None),
        ({"ccemail": BOX}, None),
        ({"message": BOX}, None),
        ({"q7": f"Write to {BOX}"}, None),
    ],
)
def test_an_address_with_no_telling_name_must_be_the_only_one(fields, mailbox):
    assert identify(fields).mailbox == find_mailbox(fields) == mailbox


def test_the_form_s_own_text_is_not_the_message():
    consent = "I agree that my details are stored so that my enquiry can be answered."
    assert identify({"consent_text": consent, "q1": consent, "q2": TEXT}).message == TEXT


def test_the_owner_s_word_wins():
    fields = {
        "name": "Rex",
        "email": "vet@example.org",
        "message": "-",
        "a": {"b": BOX, "c": "Ada"},
        "d": TEXT,
    }
    settings = FieldSettings(name=["a.c"], email="a.b", message="d", subject="name")
    assert identify(fields, settings)[:4] == ("Ada", BOX, "Rex", TEXT)
    assert find_mailbox(fields, settings) == BOX
    # An auto-reply must not go to the vet because the sender left their own address out.
    assert find_mailbox({"email": "vet@example.org"}, settings) is None
