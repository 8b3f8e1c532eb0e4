"""The tables as they are today. A change here needs a migration; a test compares the two.

The search index is not here: it is derived, differs by database, and only `search.py` uses it.
"""

from .account_tables import api_keys, invitations, sessions, users
from .activity_tables import checkpoints, counters, daily_counts, events, notices
from .base import metadata
from .delivery_tables import deliveries
from .form_tables import form_names, forms, training_examples
from .inbox_tables import read_marks, table_columns, triage, undo_steps
from .submission_tables import files, receipts, submissions

__all__ = [
    "api_keys",
    "checkpoints",
    "counters",
    "daily_counts",
    "deliveries",
    "events",
    "files",
    "form_names",
    "forms",
    "invitations",
    "metadata",
    "notices",
    "read_marks",
    "receipts",
    "sessions",
    "submissions",
    "table_columns",
    "training_examples",
    "triage",
    "undo_steps",
    "users",
]
