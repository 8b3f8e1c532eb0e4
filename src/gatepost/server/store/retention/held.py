"""Queries for the warnings about messages that wait at a challenge, or were deleted early or kept longer."""

import json
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ...models.ids import first_id_at
from ...models.states import Outcome, SpamReason, Status
from ..schema import daily_counts, forms, submissions
from . import life_cycle

_s = submissions.c
_MOST = 200


class Challenged(NamedTuple):
    created_at: int
    asked: str
    findings: list[dict[str, Any]]


def browsers_at_challenge(connection: sa.Connection, form_id: int, since: int) -> list[Challenged]:
    """The newest posts that are held for a challenge, came from a browser, and may be a person's."""
    held = (_s.form_id == form_id, _s.status == Status.SPAM, _s.spam_reason == SpamReason.CHALLENGE)
    query = sa.select(_s.created_at, _s.doubtful, _s.meta, _s.findings).where(
        *held, _s.id >= first_id_at(since)
    )
    return [
        Challenged(row.created_at, asked, json.loads(row.findings))
        for row in connection.execute(query.order_by(_s.id.desc()).limit(_MOST))
        if row.doubtful and (asked := json.loads(row.meta).get("asked"))
    ]


def with_browsers_at_challenge(connection: sa.Connection, form_ids: Collection[int], since: int) -> set[int]:
    """The forms for which `browsers_at_challenge` may find something, in one query."""
    held = (_s.form_id == forms.c.id, _s.status == Status.SPAM, _s.spam_reason == SpamReason.CHALLENGE)
    newest = sa.select(_s.meta).where(*held, _s.id >= first_id_at(since)).correlate(forms)
    some = newest.order_by(_s.id.desc()).limit(_MOST).subquery()
    asked = sa.exists().where(some.c.meta.contains('"asked"'))
    return set(connection.scalars(sa.select(forms.c.id).where(forms.c.id.in_(form_ids), asked)))


def counts(connection: sa.Connection, form_ids: Collection[int], first_day: int) -> Sequence[Any]:
    """Rows of (form id, reason, count): posts that were held for a challenge, and each `Loss`."""
    c = daily_counts.c
    challenged = (c.outcome == Outcome.SPAM) & (c.reason == SpamReason.CHALLENGE)
    query = sa.select(c.form_id, c.reason, sa.func.sum(c.arrived)).group_by(c.form_id, c.reason)
    wanted = challenged | (c.outcome == Outcome.DELETED_EARLY)
    return connection.execute(query.where(c.form_id.in_(form_ids), c.day >= first_day, wanted)).all()


def count_kept_for_failure(connection: sa.Connection, form_id: int, days: int, now: int) -> int:
    kept = sa.select(_s.id).where(_s.form_id == form_id, life_cycle.kept_for_failure(days, now))
    return connection.scalar(sa.select(sa.func.count()).select_from(kept.limit(_MOST).subquery())) or 0
