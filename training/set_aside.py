"""Splits the data three ways: rows to train on, rows to tune on, and rows that only the final score may see.

Test rows reach no part of the model. Tuning rows are kept from the second stage, so that they can show how
far to trust it. The first stage needs no such rows, since it is scored fold by fold.
"""

import zlib

from training.corpus import Row

# `pitch_forms` comes from these sites, and the lists' spam shares senders, so each group is one fold.
SAME_SITES = (
    "form_gabeluci",
    "form_bloggerbust",
    "form_jdieter",
    "form_binarymist",
    "form_recent",
    "pitch_forms",
)
SAME_LISTS = ("list_pitch_en", "list_pitch_intl", "list_fake_quote", "list_scam_intl")

TEST_SITES = ("form_chrisrisner", "form_edwin", "form_willy")
TEST_LETTERS = ("pitch_blogs", "mail_sefinek", "mail_foff")
_TEST_REAL = ("form_accepted", "product_questions", "list_customers", "milkqa", "hint3", "ud_en_reviews_qa")
_TEST = frozenset((*TEST_SITES, *TEST_LETTERS, *_TEST_REAL, "written-test"))
# The lists are the only real spam of their kinds, so only their last year is set aside.
_TEST_FROM = "2024"
_TUNING = frozenset(
    ("form_cleary", "form_mademistakes", "form_misc", "rsics", "list_askers", "webwewant", "written-tuning")
)
# Each is the only source of its kind. Two fifths are for the test, and one fifth for tuning.
_SHARED = ("job_briefs", "irc_links")


def is_test(row: Row) -> bool:
    if row.source in SAME_LISTS:
        return row.date >= _TEST_FROM
    return row.source in _TEST or (row.source in _SHARED and _fifth(row) in (1, 2))


def is_tuning(row: Row) -> bool:
    """Whole sources, and a part of every other one, since most languages have only one source."""
    if is_test(row):
        return False
    if row.written and row.source not in _TUNING:
        return row.family % 10 == 0 and row.source.startswith("twins")
    return row.source in _TUNING or _fifth(row) == 0


def _fifth(row: Row) -> int:
    """A copy of a row has the row's `key`, and so falls on the same side."""
    return zlib.crc32(row.key.encode()) % 5
