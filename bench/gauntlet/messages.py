"""Real spam and real messages, from sources that the shipped model has never seen."""

import random

from training.corpus import read_corpus

# All are among the test sources of `training/set_aside.py`.
SPAM_SOURCES = ("form_willy", "form_edwin", "pitch_blogs", "mail_sefinek")
HAM_SOURCES = ("form_willy", "form_edwin", "product_questions", "list_customers")
_MOST_OF_A_SOURCE = 250


def pools(corpus):
    """The spam and the real messages, as values for the form's boxes."""
    rows = read_corpus(corpus)
    shuffler = random.Random(1)
    shuffler.shuffle(rows)

    def pool(sources, spam):
        chosen = []
        for source in sources:
            chosen += [row for row in rows if (row.source, row.spam) == (source, spam)][:_MOST_OF_A_SOURCE]
        shuffler.shuffle(chosen)
        return [
            {"name": f.get("name", ""), "website": f.get("url", ""), "message": f["text"]}
            for f in (row.fields for row in chosen)
        ]

    return pool(SPAM_SOURCES, True), pool(HAM_SOURCES, False)
