"""Chooses and varies the messages of one pass of fine-tuning.

The second stage sees only what the first finds suspicious, so it is trained mostly on such rows. Real text
stays in the majority, or the model would learn to tell model-written text from a person's instead.
"""

import random
import re
from typing import NamedTuple

import numpy as np

from gatepost.engine.content.intent import KINDS, sentences_of
from training.dataset import Dataset
from training.set_aside import is_tuning

# A source's spam is of these kinds. Where there are several, the model may pick whichever fits.
_ANY = KINDS[1:]
_KINDS_OF_SOURCE = {
    "list_pitch_en": ("pitch",),
    "list_pitch_intl": ("pitch",),
    "list_fake_quote": ("fake-order",),
    "list_scam_intl": ("phishing",),
    "pitch_forms": ("pitch", "link-spam"),
    "mail_zh": ("pitch", "link-spam"),
    "contact_price": ("fake-order",),
    "spamassassin": _ANY,
    "sms": ("phishing", "link-spam"),
}
# How many rows one pass takes from the large sources of spam.
_SPAM_QUOTAS = {
    "sms": 200, "sms_tr": 150, "mail_zh": 200, "youtube": 200, "youtube_id": 120, "spamassassin": 350,
    "list_webposts": 250, "form_signup": 40, "contact_price": 25,
}  # fmt: skip
_SUSPICIOUS = -2.5
_LETTER = 60
"""Comment forms get pitches too, so spam of more words than this may be of any kind."""
_LINK = re.compile(r"(?:https?://|www\.)[^\s<>\[\]\"]+")


class Example(NamedTuple):
    sentences: list[str]
    kinds: tuple[str, ...]


def one_pass(data: Dataset, first_odds: np.ndarray, seed: int) -> list[Example]:
    """`first_odds` are the first stage's log-odds for each row, from a fold that had not seen it."""
    picker, chance = np.random.default_rng(seed), random.Random(seed)
    usable = ~np.array(list(map(is_tuning, data.rows))) & ~data.composed & (data.words > 0)

    def draw(rows: np.ndarray, count: int) -> np.ndarray:
        """Small sources, and rows that the first stage gets wrong, are likelier."""
        places = np.flatnonzero(rows & usable)
        wrong = np.where(data.spam, first_odds < 3, first_odds > _SUSPICIOUS)[places]
        weights = data.source_sizes[places] ** -0.5 * np.where(wrong, 4, 1)
        return picker.choice(places, min(count, len(places)), replace=False, p=weights / weights.sum())

    real, spam = ~data.spam & ~data.written & ~data.copies, data.spam & ~data.written & ~data.copies
    twins, comments = data.sources == "twins", spam & data.forms
    letters = spam & (data.pitches | np.isin(data.sources, ("list_fake_quote", "list_scam_intl")))
    chosen = [
        draw(twins, 10_000), draw(data.written & ~twins, 1300),
        draw(real & (first_odds > _SUSPICIOUS), 2000), draw(real & data.linked, 700), draw(real, 3400),
        draw(real & (data.words > 50) & (data.languages != "en"), 400), draw(data.relinked, 400),
        draw(data.sources == "job_briefs", 100), draw(letters, 2000), draw(letters, 200),
        draw(comments & (data.words > _LETTER), 350), draw(comments & data.linked, 450),
        draw(data.retyped, 900),
        *(draw(spam & (data.sources == source), count) for source, count in _SPAM_QUOTAS.items()),
    ]  # fmt: skip
    links = sorted(
        {link for at in np.flatnonzero(twins & usable) for link in _LINK.findall(data.messages[at].text)}
    )
    return [_example(data, at, links, chance) for at in np.concatenate(chosen)]


def _example(data: Dataset, at: int, links: list[str], chance: random.Random) -> Example:
    row, texts = data.rows[at], list(data.messages[at].texts)
    # Only some sources have subjects, so having one would give the label away.
    if "subject" in row.fields and len(texts) > 1 and chance.random() < 0.7:
        texts = texts[-1:]
    sentences, kinds = sentences_of(texts), _kinds(data, at)
    if len(sentences) > 4 and "link-spam" not in kinds and chance.random() < 0.3:
        del sentences[chance.randrange(len(sentences))]
    if data.words[at] > 15 and not data.linked[at] and chance.random() < 0.05:
        sentences.append(chance.choice(links).partition("?")[0])
    return Example(sentences, kinds)


def _kinds(data: Dataset, at: int) -> tuple[str, ...]:
    row = data.rows[at]
    if not row.spam or row.kind:
        return (row.kind or "real",)
    if row.written:
        named = {"comment": ("link-spam",), "pitch": ("pitch",), "scam": ("fake-order", "phishing")}
        return next((kinds for word, kinds in named.items() if word in row.source), _ANY)
    return _KINDS_OF_SOURCE.get(row.source, _ANY if data.words[at] > _LETTER else ("link-spam",))
