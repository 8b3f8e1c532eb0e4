"""Decides whether a message is a copy of a labelled one.

Two messages can share most of their words and be no copies: both may be made of everyday phrases, or
carry a sentence that the form adds. What tells them apart is that each then has a passage of its own,
while a copy only has a word changed here and there. Lengths are in words.
"""

import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .example import HOSTS_BELOW, Example, Hashes

LONG = 25
_VERY_LONG = 40
"""Two people do not write this much alike by chance, however plain their words."""
# This many new words in a row are a passage of the sender's own.
_OWN_PASSAGE = 3.0
_OWN_IF_PLAIN = 2.0
_OWN_BESIDE_A_NOTICE = 1.5
_RARE = 6.5
_ENGLISH = frozenset(
    {"the", "and", "of", "with", "from", "your", "you", "our", "would", "this", "that", "it"}
)
_ABOUT_THE_FORM = re.compile(
    r"\bform\b|formul|lomak|skjema|privac|personal (?:data|inf)|consent|gdpr|rgpd|dsgvo"
    r"|newsletter|datenschutz"
    r"|confidentialite|donnees|\b(?:datos|dados|dati|daten|danych|udaj\w*|gegevens)\b|tietosuoj|personuppg"
    r"|gizlilik|kisisel|\bформ[уые]\b|персональн|конфиденц|الخصوصية|개인정보"
    r"|フ ォ ー ム|個 人 [情資]|プ ラ イ バ シ|个 人 信 息|[隐隱] 私|表 [单單]"
)
"""Matches folded words, in which each Chinese or Japanese character stands alone."""


class Probe(NamedTuple):
    """A message, as it is compared."""

    words: list[str]
    hashes: Hashes
    """Of each word, then of each pair of neighbouring words, then of each link's host."""
    rarity: NDArray[np.float32]
    """For each of `hashes`, minus the log of the share of real messages that hold it."""
    sizes: NDArray[np.float64]
    """What each of `words` counts for. A Chinese or Japanese character is about half a word."""
    names: NDArray[np.bool_]
    """Which of `words` are names or numbers, which a campaign changes from copy to copy."""


class Copy(IntEnum):
    NO = 0
    NEAR = 1
    """Alike enough to hold, but a person could have written it."""
    SURE = 2
    """A long text, with at most a few words changed."""


class Match(NamedTuple):
    copy: Copy = Copy.NO
    likeness: float = 0.0
    """The share of terms that the two have in common, on the side where it is lower."""
    exact: bool = False
    distinctive: bool = False
    """Whether they share a link's host or several rare words."""
    reworded: bool = False
    """Whether the message has no passage of its own."""
    like_a_notice: bool = False
    """Whether what they share speaks of the form or of privacy, as a form's own wording does."""


def compare(probe: Probe, example: Example, ignored: Hashes) -> Match:
    """`ignored` are those of the example's terms that come from the form's fixed wording."""
    count = len(probe.words)
    first_host = max(2 * count - 1, 0)
    held, comparable = is_among(probe.hashes, example.terms), probe.hashes <= example.ceiling
    text = slice(first_host or None)
    terms = len(set(probe.hashes[text][comparable[text]].tolist()))
    new = len(set(probe.hashes[text][(comparable & ~held)[text]].tolist()))
    own = example.terms[~is_among(example.terms, ignored)]
    own = own if len(own) else example.terms
    missing = own[~is_among(own, np.sort(probe.hashes))]
    if count and len(probe.hashes) > first_host:
        missing = missing[missing >= HOSTS_BELOW]  # The same text with another link is still a copy.
    if not terms or len(missing) == len(own):
        return Match()

    of_message, of_example = 1 - new / terms, 1 - len(missing) / len(own)
    likeness, length = min(of_message, of_example), float(probe.sizes.sum())
    # A long example keeps only a sample of its terms, so counts are scaled up by the sample's share.
    sampled = float(comparable.mean())
    shared = min(1 + float(probe.sizes[1:][held[count:first_host]].sum()) / sampled, length)
    shared_words = " ".join(np.array(probe.words, object)[(held | ~comparable)[:count]])
    like_a_notice = 2 * LONG * len(_ABOUT_THE_FORM.findall(shared_words)) >= shared
    distinctive = not like_a_notice and (bool(held[first_host:].any()) or _shares_rare_words(probe, held))
    # Where fixed wording was cut out of the middle, the words on both sides of it make one new pair.
    exact = not len(missing) and new <= bool(len(ignored)) and bool((held | ~comparable)[:count].all())
    passage = _longest_new_passage(probe, held, comparable) / sampled
    is_plain = not distinctive and length < _VERY_LONG
    reworded = passage < (
        _OWN_BESIDE_A_NOTICE if like_a_notice else _OWN_IF_PLAIN if is_plain else _OWN_PASSAGE
    )

    # Unless it is exact, a copy must lack little of the example: what it lacks may be all of the spam.
    if exact:
        copy = Copy.SURE if length >= LONG else Copy.NEAR
    elif reworded and len(missing) <= 2 * new + 6:
        copy = _grade_rewording(length, likeness, distinctive)
    elif like_a_notice:
        copy = Copy.NO
    elif shared >= 4 * LONG and of_example >= (0.5 if of_message >= 0.5 else 0.8):
        copy = Copy.SURE if likeness >= 0.9 else Copy.NEAR
    else:
        padded = not len(missing) and shared >= (20 if distinctive else 30)
        shortened = not new and shared >= LONG and of_example >= 0.5
        edited = shared >= 2 * LONG and likeness >= 0.75
        copy = Copy.NEAR if padded or shortened or edited else Copy.NO
    return Match(copy, likeness, exact, distinctive, reworded, like_a_notice)


def is_among(hashes: Hashes, ordered: Hashes) -> NDArray[np.bool_]:
    """`np.isin` for a second array in rising order, at a fraction of its cost."""
    if not len(ordered):
        return np.zeros(len(hashes), np.bool_)
    found: NDArray[np.bool_] = ordered.take(ordered.searchsorted(hashes), mode="clip") == hashes
    return found


def rare_words(probe: Probe) -> NDArray[np.bool_]:
    """Which of the words are rare. Outside English none are: the model has seen too little text to tell."""
    return (probe.rarity[: len(probe.words)] >= _RARE) & (not _ENGLISH.isdisjoint(probe.words))


def _grade_rewording(length: float, likeness: float, distinctive: bool) -> Copy:
    """The shorter and plainer a text, the less of it may differ."""
    short, long = (12, LONG) if distinctive else (LONG, _VERY_LONG)
    if length >= long and likeness >= 0.6:
        return Copy.SURE if likeness >= 0.8 else Copy.NEAR
    return Copy.NEAR if length >= short and likeness >= 0.8 else Copy.NO


def _shares_rare_words(probe: Probe, held: NDArray[np.bool_]) -> bool:
    count = len(probe.words)
    return len(set(probe.hashes[:count][held[:count] & rare_words(probe)].tolist())) >= 4


def _longest_new_passage(probe: Probe, held: NDArray[np.bool_], comparable: NDArray[np.bool_]) -> float:
    """The most words in a row that the example lacks. A shared phrase in between counts against them."""
    count = len(probe.words)
    pairs, new = slice(count, 2 * count - 1), comparable & ~held
    if count < 2:
        return float(new[:count].sum())
    in_shared_pair = np.append(held[pairs], False) | np.append(False, held[pairs])
    between_new_pairs = np.append(new[pairs], True) & np.append(True, new[pairs])
    # A word such as "the" is in both texts by chance, and so is many a character.
    by_chance = np.where(probe.sizes < 1, 1.0, 0.5) * between_new_pairs
    gains = np.where(new[:count], np.where(probe.names, 0.5, 1.0), by_chance - in_shared_pair) * probe.sizes
    totals = np.append(0, gains.cumsum())
    return float((totals - np.minimum.accumulate(totals)).max())
