"""Finds the wording that a form or a plug-in joins to the visitor's text, inside one field."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from .consent import is_consent, is_in_notice_words
from .settings import MAX_FORM_TEXT, FieldSettings
from .vocabulary import NAMES, Role, bare, meaning_of

_MAX_LENGTH = 10_000
"""A longer text is not searched for notices, which bounds the work."""
_MAX_CUED = 12
_MAX_CANDIDATES = 40
_SENTENCE = re.compile(r"\S.*?(?:[.!?][\"')\]]{0,2}(?=\s)|[。！？]+|$)", re.MULTILINE)
_CAPITAL = re.compile(r"(?<=\s)[\[(]?[A-ZÀ-ÞА-Я]")
_LETTER = re.compile(r"[^\W\d_]")
_UNSPACED = re.compile("[\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff]")
_WORD = re.compile(rf"{_UNSPACED.pattern}{{1,2}}|{_LETTER.pattern}+")
# Narrower than the cues of a consent field, since "please contact me" is the visitor's own here.
_NOTICE = re.compile(
    bare(
        "privac|personal (?:data|inform)|consent|gdpr|newsletter|mailing list|sign me up|opt.?in|subscribe me"
        "|i agree|i accept|you agree|offers|promotion|discounts|deals|marketing (?:e-?mail|text|mess|comm)"
        "|(?:e-?mail|text|keep) me (?:about|posted|up|inf)|new arrivals|优惠|優惠|退订"
        "|datenschutz|einverstanden|willige|stimme|angebote|confidentialit|j.accepte|offres|lettre d.info"
        "|acepto|boletin|ofertas|promocion|aceito|concordo|accetto|acconsento|offerte|nieuwsbrief|akkoord"
        "|aanbiedingen|nyhetsbrev|samtyck|godkann|zgod[ea]|akceptuj|souhlas|kvkk|bulten|соглас|соглаш|рассылк"
        "|أوافق|同意|承諾|동의|メルマガ|メールマガジン|ニュースレター|配信|订阅|訂閱|接收|隐私|隱私|個人情報"
    )
)
_ASKS_TO_RECEIVE = re.compile(
    bare(
        r"\b(?:yes|i|me|my|subscribe|sign up|join|tick|check|newsletter|ja|ich|mich|mir|abonn\w+|oui|je|j"
        r"|moi|inscri\w+|si|quiero|deseo|suscri\w+|sim|quero|desejo|desidero|voglio|iscri\w+|ik|mij|jag|tak"
        r"|chce|ano|chci|evet|да|хочу|подпи\w+)\b|メルマガ|メールマガジン|ニュースレター|配信|订阅|訂閱|接收"
        "|[给給]我"
    )
)
_GOES_WITH_A_NOTICE = re.compile(
    bare(
        r"^(?:yes|ja|oui|si|sim|tak|да)(?:,? please)?[.!]$"
        r"|unsubscribe|opt.?out|any ?time|\bstop\b|rates|frequency|spam"
        r"|(?:never|not) (?:be )?(?:share|sell|sold)|first order|jederzeit|abmeld|desinscri|desabonn|moment"
        r"|discounts|deals|offers|your inbox|miss out|baja|afmeld|отпис|いつでも|解除|随时|隨時|退订"
    )
)


def message_paths(texts: Sequence[tuple[str, str]], settings: FieldSettings) -> set[str]:
    """The fields that may hold the message: the one that is named so, or else any but the sender's name."""
    if settings.message:
        return {settings.message} - set(settings.always_scored)
    roles = {path: meaning_of(path).role for path, _ in texts}
    named = {path for path, role in roles.items() if role is Role.MESSAGE}
    return (named or {path for path, role in roles.items() if role not in NAMES}) - set(
        settings.always_scored
    )


def notices_in(text: str) -> list[str]:
    """The sentences of a text that are a privacy notice or a newsletter opt-in, known by their words alone.

    Together they must pass for one notice, so that a pitch cannot be hidden a few words at a time.
    """
    if len(text) > _MAX_LENGTH or not _NOTICE.search(bare(text)):
        return []
    sentences = _SENTENCE.findall(text)
    cued = [at for at, sentence in enumerate(sentences) if _NOTICE.search(bare(sentence))]
    found = {at: notice for at in cued[:_MAX_CUED] if (notice := _notice_within(sentences[at]))}
    for start in list(found):
        for step in (-1, 1):
            at = start + step
            while 0 <= at < len(sentences) and at not in found and _goes_with_a_notice(sentences[at]):
                found[at] = sentences[at]
                at += step
    notices = [" ".join(found[at].split()) for at in sorted(found)]
    return notices if notices and is_in_notice_words("\n".join(notices)) else []


def without(text: str, wording: Iterable[str]) -> tuple[str, list[str]]:
    """The text without these passages, and those that it held. Each is cut once, however it is spaced."""
    found, line = [], " ".join(text.split())
    for passage in wording:
        if passage in line:
            text = re.sub(r"\s+".join(map(re.escape, passage.split())) + r"\s*", "", text, count=1)
            found.append(passage)
            line = line.replace(passage, "", 1)
    return text.strip(), found


def repeated_passages(messages: Sequence[str]) -> list[str]:
    """Sentences, openings and endings that several of the messages share, longest first."""
    counts = Counter(
        sentence
        for message in messages
        for sentence in {" ".join(found.split()) for found in _SENTENCE.findall(message)}
    )
    repeated = [text for text, count in counts.most_common() if count > 1 and is_passage(text)]
    # Wording that is joined with no full stop or line break is no sentence of its own.
    lines = [" ".join(message.split()) for message in messages]
    rests = [without(line, repeated[:_MAX_CANDIDATES])[0] for line in lines]
    ends = [*_shared_openings(rests), *(end[::-1] for end in _shared_openings([r[::-1] for r in rests]))]
    return sorted(
        {*repeated[:_MAX_CANDIDATES], *filter(is_passage, ends)}, key=lambda text: (-len(text), text)
    )


def is_passage(text: str) -> bool:
    """Whether the text is long enough to be told from a word that anyone might type."""
    return len(text) <= MAX_FORM_TEXT and (text.count(" ") >= 2 or len(_UNSPACED.findall(text)) >= 6)


def words_in(text: str) -> set[str]:
    """The text's distinct words, without numbers. Two Chinese or Japanese characters count as one."""
    return set(_WORD.findall(text.casefold()))


def has_words(text: str) -> bool:
    return bool(_LETTER.search(text))


def _notice_within(sentence: str) -> str | None:
    """The sentence if it is a notice, or the part that is, where the two texts were joined by a space."""
    cuts = [found.start() for found in _CAPITAL.finditer(sentence[:MAX_FORM_TEXT])][:6]
    parts = [sentence, *(sentence[cut:] for cut in cuts), *(sentence[:cut] for cut in reversed(cuts))]
    return next((part for part in parts if _is_notice(part) and (part is sentence or is_passage(part))), None)


def _is_notice(text: str) -> bool:
    plain = bare(text)
    if not _NOTICE.search(plain):
        return False
    return is_consent(text) or (bool(_ASKS_TO_RECEIVE.search(plain)) and is_in_notice_words(text))


def _goes_with_a_notice(sentence: str) -> bool:
    return bool(_GOES_WITH_A_NOTICE.search(bare(sentence))) and is_in_notice_words(sentence)


def _shared_openings(texts: Sequence[str]) -> list[str]:
    """The words that most of the texts start with."""
    openings: Counter[str] = Counter()
    for first, second in pairwise(texts):
        differing = (at for at, (one, other) in enumerate(zip(first, second, strict=False)) if one != other)
        shared = first[: next(differing, len(second))]
        if first != second:
            openings[(shared if _UNSPACED.search(shared) else shared.rpartition(" ")[0]).strip()] += 1
    # Many people start with the same three or four words.
    return [opening for opening, _ in openings.most_common(2) if len(words_in(opening)) >= 5]
