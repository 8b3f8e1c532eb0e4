"""Counters in a table, for several processes that have a database and no Redis."""

from collections.abc import Callable, Sequence
from typing import Any

import sqlalchemy as sa

from ...backends.counters import BatchingCounters, Counting
from ...engine.questions import Claim, Count, Peek
from ..models.records import millis
from .database import Database

# Starts a counter, restarts an expired one, or adds to a live one. A claim is a counter with a holder.
_MERGE = """
    INSERT INTO counters AS c (key, count, holder, expires_at) VALUES {rows}
    ON CONFLICT (key) DO UPDATE SET
        count = excluded.count + CASE WHEN c.expires_at > ? THEN c.count ELSE 0 END,
        holder = CASE WHEN c.expires_at > ? THEN c.holder ELSE excluded.holder END,
        expires_at = CASE WHEN c.expires_at > ? THEN c.expires_at ELSE excluded.expires_at END
    RETURNING key, count, holder, expires_at
"""
_READ = "SELECT key, count FROM counters WHERE key IN ({keys}) AND expires_at > ?"


class DatabaseCounters(BatchingCounters):
    def __init__(self, db: Database, clock: Callable[[], float]) -> None:
        self._db = db
        self._clock = clock

    def answer_all(self, questions: Sequence[Counting]) -> list[Any]:
        now = millis(self._clock())
        changed = iter(self._change([one for one in questions if not isinstance(one, Peek)], now))
        counts = self._read([key for one in questions if isinstance(one, Peek) for key in one.keys], now)
        return [
            [counts.get(key, 0) for key in one.keys] if isinstance(one, Peek) else next(changed)
            for one in questions
        ]

    def _read(self, keys: Sequence[str], now: int) -> dict[str, int]:
        if not keys:
            return {}
        with self._db.read() as connection:
            return dict(_run(connection, _READ.format(keys=",".join("?" * len(keys))), (*keys, now)))

    def _change(self, questions: Sequence[Count | Claim], now: int) -> list[Any]:
        if not questions:
            return []
        rows: dict[str, list[Any]] = {}
        for one in questions:
            holder = one.value if isinstance(one, Claim) else None
            rows.setdefault(one.key, [one.key, 0, holder, now + one.seconds * 1000])[1] += _amount(one)
        sql = _MERGE.format(rows=",".join(["(?,?,?,?)"] * len(rows)))
        # In the order of the keys, so that two nodes cannot each hold a row that the other waits for.
        values = [value for key in sorted(rows) for value in rows[key]]
        with self._db.write(durable=False) as connection:
            merged = {row[0]: row for row in _run(connection, sql, (*values, now, now, now))}
        counts = {key: merged[key][1] - row[1] for key, row in rows.items()}
        answers: list[Any] = []
        for one in questions:
            count = counts[one.key] = counts[one.key] + _amount(one)
            _, _, holder, expires_at = merged[one.key]
            if isinstance(one, Count):
                answers.append((count, (expires_at - now) / 1000))
            else:
                answers.append(None if count == 1 else holder)
        return answers


def _amount(question: Count | Claim) -> int:
    return question.amount if isinstance(question, Count) else 1


def _run(connection: sa.Connection, sql: str, values: tuple[Any, ...]) -> Sequence[Any]:
    if connection.dialect.name != "sqlite":
        sql = sql.replace("?", "%s")
    return connection.exec_driver_sql(sql, values).all()
