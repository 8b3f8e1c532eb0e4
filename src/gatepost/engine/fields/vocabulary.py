"""Tells from a field's name what it is for, in about 30 languages. The word lists are model-written."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple


class Role(Enum):
    NAME = auto()
    GIVEN_NAME = auto()
    FAMILY_NAME = auto()
    EMAIL = auto()
    OTHER_EMAIL = auto()
    """An address that is probably not the sender's, such as a friend's or the form's recipient."""
    SUBJECT = auto()
    MESSAGE = auto()
    CONSENT = auto()
    REFERENCE = auto()
    """An address that was asked for or that the page put there, so that its shape means nothing."""
    TRACKING = auto()
    UNNAMED = auto()
    """A name that says nothing, such as `entry.1840` or `field_3`."""
    OTHER = auto()


NAMES = (Role.NAME, Role.GIVEN_NAME, Role.FAMILY_NAME)


class Meaning(NamedTuple):
    role: Role
    exact: bool = False
    """The name says this and nothing else: `your-message`, but not `gift_message`."""


_UNSPACED = re.compile("[\u0e00-\u0eff\u1100-\u11ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]")
_ACCENTS = re.compile("[\u0300-\u036f\u064b-\u0655]")
_SEPARATORS = re.compile(r"[\x00-@\[-`{-\xbf\u2010-\u206f\u3000-\u3004\u3008-\u3011]+")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_PLAIN_LETTERS = str.maketrans("ıłøđ", "ilod")


def bare(text: str) -> str:
    """The text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    apart = _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold()))
    return unicodedata.normalize("NFC", apart).translate(_PLAIN_LETTERS)


class _Words:
    """A word list. `+` joins two words in a row, and `*` starts one that may end a compound."""

    def __init__(self, listed: str) -> None:
        words = bare(listed).split()
        self.whole = frozenset(word.lstrip("*").replace("+", "") for word in words)
        self._endings = tuple(word[1:] for word in words if word[0] == "*")
        # Scripts without spaces are searched inside a name, but for single characters, which mean too much.
        self._inside = tuple(word for word in words if len(word) > 1 and _UNSPACED.match(word))

    def found_in(self, terms: list[str]) -> bool:
        return any(
            term in self.whole
            or term.endswith(self._endings)
            or (not term.isascii() and any(word in term for word in self._inside))
            for term in terms
        )


_NAME = _Words("""
    name names fullname yourname fromname contactname sendername customername author nickname username
    nom nombre nome naam namn navn nimi nev jmeno meno nume ime nama isim adsoyad
    ho+ten ho+va imie+i imie+nazwisko ansprechpartner имя фио ім імя ονομα ονοματεπωνυμο
    الاسم اسم اسمك نام שם नाम 名前 氏名 なまえ 姓名 名字 称呼 稱呼 联系人 聯絡人 担当者 이름 성명 성함 ชื่อ
""")
_GIVEN = _Words("""
    first+name given+name fname forename vorname prenom voornaam fornamn fornavn etunimi imie keresztnev
    prenume krestni primeiro+nome nama+depan ad adi adiniz الاسم+الأول שם+פרטי 名 mei
""")
_FAMILY = _Words("""
    last+name family+name lname surname nachname familienname zuname famille apellido apellidos sobrenome
    apelido cognome achternaam efternamn etternavn efternavn sukunimi nazwisko prijmeni priezvisko
    vezeteknev prezime soyad soyadi soyadiniz soyisim nama+belakang фамилия прізвище επωνυμο العائلة
    משפחה 姓 苗字 sei
""")
_EMAIL = _Words("""
    email *mail e+mail emailaddress emailadresse mailadresse emailadres mailadres reply+to epost e+post
    epostadress epostadresse eposta e+posta correo courriel correio posta+elettronica mejl sahkoposti
    netfang surel почта емейл имейл пошта البريد بريد بريدك ایمیل אימייל מייל ईमेल メール メアド 邮箱
    郵箱 邮件 郵件 電郵 信箱 이메일 메일 อีเมล
""")
_SUBJECT = _Words("""
    subject topic betreff thema sujet objet asunto assunto oggetto onderwerp amne emne aihe temat predmet
    targy subiect konu subjek perihal chu+de тема θεμα الموضوع موضوع נושא विषय 件名 題名 主题 主題 主旨
    标题 標題 제목 หัวข้อ
""")
_MESSAGE = _Words("""
    message messages msg text textarea body comment comments enquiry inquiry question questions query
    description details feedback content note notes remarks cover+letter nachricht mitteilung anliegen
    anfrage kommentar bemerkung bemerkungen frage beschreibung commentaire commentaires demande mensaje
    comentario comentarios consulta mensagem messaggio richiesta commento bericht vraag opmerking
    opmerkingen meddelande melding besked viesti wiadomosc tresc zprava sprava dotaz uzenet mesaj
    mesajiniz poruka pesan tin+nhan noi+dung сообщение комментарий вопрос текст повідомлення съобщение
    μηνυμα الرسالة رسالة رسالتك پیام הודעה संदेश 内容 本文 メッセージ 問い合わせ 問合せ 質問 相談 要望 備考
    コメント 留言 消息 訊息 內容 备注 메시지 내용 문의 ข้อความ
""")
_CONSENT = _Words("""
    consent consents agree agreement accept acceptance terms tos privacy gdpr tcpa ccpa opt+in disclaimer
    disclosure legal policy permission datenschutz datenschutzerklarung datenschutzhinweis einwilligung
    zustimmung einverstandnis dsgvo agb rgpd consentement confidentialite consentimiento privacidad acepto
    lgpd consentimento privacidade consenso toestemming akkoord avg samtycke samtykke zgoda rodo souhlas
    suostumus tietosuoja hozzajarulas adatkezeles consimtamant persetujuan
    kvkk onay riza согласие згода موافقة الموافقة الخصوصية 同意 個人情報 プライバシー 隐私 隱私 동의
""")
_REFERENCE = _Words("""
    page referrer referer source origin current landing next redirect product linkedin github portfolio
    profile cv resume file attachment screenshot video permalink seite pagina
""")
_TRACKING = _Words("utm gclid fbclid msclkid nonce token csrf uuid session hutk wpcf id")
# A name beside one of these is a thing's, or somebody else's.
_NOT_THE_SENDER = _Words("""
    company business organization organisation product project form file site domain event url page pet
    child friend recipient referee list campaign plan item street host school team venue entreprise
    societe empresa azienda firma bedrijf компании компания الشركة 会社 公司 商品 회사 フリガナ ふりがな カナ
""")
_NOT_THEIR_MAILBOX = _Words("""
    to cc bcc ccemail recipient recipients friend referee reference owner admin notify notification
    destination receiver empfanger destinataire destinatario key
""")
_NOT_THEIR_MESSAGE = _Words("success thanks thank confirmation error hidden button page type 種別 種類 項目")
_FILLERS = _Words("""
    your my the full contact sender from customer user visitor form field fields input txt data entry
    address adresse adres ihr ihre dein deine votre tu su seu sua uw je din ditt twoje twoja ваше ваш ваша
    complet completo de e q f item answer value wpforms
""")
_GROUPS = (
    (_CONSENT, Role.CONSENT),
    (_SUBJECT, Role.SUBJECT),
    (_EMAIL, Role.EMAIL),
    (_FAMILY, Role.FAMILY_NAME),
    (_GIVEN, Role.GIVEN_NAME),
    (_NAME, Role.NAME),
    (_MESSAGE, Role.MESSAGE),
    (_TRACKING, Role.TRACKING),
    (_REFERENCE, Role.REFERENCE),
)
# Short words that are a part of a name only when they are all that a field is called.
_ONLY_ALONE = frozenset({"ad", "adi", "mei", "sei"})
_WHOLE_NAMES = frozenset({"adsoyad", "adisoyadi"})
_BLANK = frozenset(
    {"field", "fields", "input", "entry", "q", "f", "item", "answer", "wpforms", "data", "form"}
)
_PARTS_OF_A_NAME = {"first": "firstname", "given": "firstname", "last": "lastname", "family": "lastname"}


def meaning_of(path: str) -> Meaning:
    """What a field is for, going by its name or path."""
    return _meaning_of(path[-100:])


@lru_cache(maxsize=4096)
def _meaning_of(path: str) -> Meaning:
    words = _words_of(path)
    if words[-2:-1] == ["name"] and words[-1] in _PARTS_OF_A_NAME:
        return _look_up([_PARTS_OF_A_NAME[words[-1]]], words) or Meaning(Role.OTHER)
    # In `comment[author]` the last part says most, and in `comment[website]` the first says nothing.
    last = _words_of(re.split(r"[.\[]", path.rstrip("]"))[-1])
    telling = words if _FILLERS.whole.issuperset(last) else last
    if meaning := _look_up(telling, words):
        return meaning
    if _NOT_THEIR_MAILBOX.found_in(words):
        return Meaning(Role.OTHER_EMAIL)
    return Meaning(Role.UNNAMED if _BLANK.issuperset(telling) else Role.OTHER)


def _words_of(name: str) -> list[str]:
    return [word for word in _SEPARATORS.split(bare(_CAMEL.sub(" ", name))) if word]


def _look_up(words: list[str], whole_path: list[str]) -> Meaning | None:
    terms = [word for word in words if len(words) == 1 or word not in _ONLY_ALONE]
    terms += [first + second for first, second in pairwise(words)]
    for listed, role in _GROUPS:
        if not listed.found_in(terms):
            continue
        if role in NAMES and _NOT_THE_SENDER.found_in(_without_prefix(whole_path)):
            continue
        if role is Role.MESSAGE and _NOT_THEIR_MESSAGE.found_in(terms):
            continue
        if role is Role.EMAIL and _NOT_THEIR_MAILBOX.found_in(whole_path) and "replyto" not in terms:
            return Meaning(Role.OTHER_EMAIL)
        if role is Role.FAMILY_NAME and (_GIVEN.found_in(terms) or "".join(words) in _WHOLE_NAMES):
            role = Role.NAME
        rest = [word for word in words if word not in _FILLERS.whole]
        return Meaning(role, len(rest) <= 1 or "".join(rest) in listed.whole)
    return None


def _without_prefix(words: list[str]) -> list[str]:
    """`form_name` names the form, but `form_fields[name]` and `contact_form[name]` name the sender."""
    return words if words == ["form", "name"] else [word for word in words if word != "form"]
