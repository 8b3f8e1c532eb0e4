"""The sources that no choice of method, feature or margin may look at. `bench.content` scores them last."""

import zlib

from training.corpus import Row

_PITCHED_SITES = ("form_gabeluci", "form_bloggerbust", "form_jdieter", "form_binarymist", "form_recent")
# `pitch_forms` comes from these sites, so they stay together in every split.
SAME_SITES = (*_PITCHED_SITES, "pitch_forms")
COMMENT_FORMS = (*_PITCHED_SITES, "form_chrisrisner")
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
