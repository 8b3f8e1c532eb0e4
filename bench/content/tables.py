"""The groups of rows that the filter's figures are given for, and their tables."""

import numpy as np

from training.corpus import Row
from training.set_aside import SAME_LISTS, TEST_LETTERS

_SHORT = 40
"""In words."""


def groups_of(rows: list[Row]) -> dict[str, np.ndarray]:
    spam, sources = np.array([row.spam for row in rows]), np.array([row.source for row in rows])
    retyped, written = np.array([row.retyped for row in rows]), np.array([row.written for row in rows])
    real = ~spam & ~written & ~np.array([row.relinked for row in rows])
    texts = [row.fields["text"].lower() for row in rows]
    linked = np.array(["://" in text or "www." in text for text in texts])
    hard = np.char.startswith(sources, "written-")
    return {
        "Hard spam, model-written": spam & hard,
        "Pitches and scams from mailing lists": np.isin(sources, SAME_LISTS),
        "Pitches and scams from blogs and mailboxes": np.isin(sources, (*TEST_LETTERS, "pitch_forms")),
        "Comment spam": spam & np.char.startswith(sources, "form_") & ~retyped,
        "Comment spam, retyped": retyped,
        "Real messages": real,
        "Real, short and with a link": real
        & linked
        & np.array([len(text.split()) <= _SHORT for text in texts]),
        "Real requests for marketing or web work": sources == "job_briefs",
        "Hard enquiries, model-written": ~spam & hard,
    }


def table(title: str, flags: dict[str, np.ndarray], groups: dict[str, np.ndarray]) -> None:
    """A line for each group of rows, and a column for each way of flagging them."""
    print(f"\n| {title} | Rows | " + " | ".join(flags) + " |\n|---|" + "--:|" * (len(flags) + 1))
    for name, rows in groups.items():
        if rows.any():
            shares = (f"{flagged[rows].mean():.2%}" for flagged in flags.values())
            print(f"| {name} | {rows.sum():,} | " + " | ".join(shares) + " |")
