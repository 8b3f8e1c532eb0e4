"""The sources that no choice of method, feature or margin may look at. `bench.content` scores them last."""

import zlib

from training.corpus import Row

# `pitch_forms` comes from the same sites as the first five, so they stay together.
COMMENT_FORMS = (
    "form_gabeluci", "form_bloggerbust", "form_jdieter", "form_binarymist", "form_recent", "form_chrisrisner",
)  # fmt: skip
PITCHES = ("pitch_forms",)
REAL = ("form_accepted", "rsics", "product_questions")
REAL_IN_OTHER_LANGUAGES = ("form_chester", "ud_de_reviews", "ud_ru_social", "ar_reviews")
# The corpus has one source of requests for marketing work, so half of it is set aside.
HALVED = "job_briefs"
_WHOLE = frozenset(COMMENT_FORMS + PITCHES + REAL + REAL_IN_OTHER_LANGUAGES)


def is_set_aside(row: Row) -> bool:
    if row.source == HALVED:
        return zlib.crc32(row.fields["text"][:40].encode()) % 2 == 0
    return row.source in _WHOLE
