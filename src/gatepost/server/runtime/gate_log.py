"""Buffers the gate log, daily counts and notices in memory, so that a flood causes few writes."""

import re
import threading
from collections import Counter
from collections.abc import Callable, Mapping

from ...engine.addresses import Address
from ...engine.hosts import host_of, posting_page
from ..models.records import DAY, millis
from ..models.states import Loss, Outcome
from ..store.database import Database
from ..store.forms import daily_counts, events, notices
from ..store.forms.daily_counts import CountKey

NO_FORM = events.NO_FORM
_NETWORKS_A_MINUTE = 20
"""Past this many networks in a minute, a form's entries are merged under the network `many`."""
_MAX_PENDING = 5000
_AGENT = re.compile(r"HeadlessChrome|Edg|OPR|Firefox|Chrome|Safari|curl|Wget|python|node|Go-http|okhttp")


class GateLog:
    """Any thread may record. A background job calls `flush` four times a second."""

    def __init__(self, db: Database, clock: Callable[[], float]) -> None:
        self._db = db
        self._clock = clock
        self._lock = threading.Lock()
        self._flushing = threading.Lock()
        self._events: dict[events.Key, events.Entry] = {}
        self._counts: Counter[CountKey] = Counter()
        self._notices: dict[tuple[int, str], str] = {}
        self._minute = 0
        self._networks: dict[int, set[str]] = {}

    def record(
        self,
        form_id: int,
        gate: str,
        outcome: Outcome,
        reason: str,
        address: Address | None,
        headers: Mapping[str, str],
        submission_id: str | None = None,
    ) -> None:
        """Log what became of a post. Similar posts within a minute share one entry."""
        now = millis(self._clock())
        network = address.coarse if address else ""
        with self._lock:
            if outcome in (Outcome.REFUSED, Outcome.DROPPED):
                self._counts[form_id, now // DAY, outcome, gate] += 1
            if now // 60_000 != self._minute:
                self._minute, self._networks = now // 60_000, {}
            seen = self._networks.setdefault(form_id, set())
            if len(seen) < _NETWORKS_A_MINUTE:
                seen.add(network)
            key = (form_id, self._minute, gate, outcome, reason, network if network in seen else "many")
            if entry := self._events.get(key):
                entry.count += 1
                entry.last_at = now
            elif len(self._events) < _MAX_PENDING:
                origin = host_of(posting_page(headers) or "")
                self._events[key] = events.Entry(now, now, 1, origin, agent_of(headers), submission_id)

    def outage(self, dependency: str) -> None:
        """Count a post that met a dependency which was down."""
        with self._lock:
            self._counts[NO_FORM, millis(self._clock()) // DAY, Outcome.OUTAGE, dependency] += 1

    def loss(self, form_id: int, loss: Loss, count: int) -> None:
        with self._lock:
            self._counts[daily_counts.loss_key(form_id, millis(self._clock()), loss)] += count

    def notice(self, form_id: int, kind: str, detail: str) -> None:
        """Record a warning for the form's owner. Only the latest of each kind is kept."""
        with self._lock:
            self._notices[form_id, kind] = detail

    def flush(self) -> None:
        """Write what has gathered. If the database is down this raises, and keeps it for the next try."""
        with self._flushing:
            with self._lock:
                entries, counts, pending_notices = self._events, self._counts, self._notices
                self._events, self._counts, self._notices = {}, Counter(), {}
            if not (entries or counts or pending_notices):
                return
            try:
                with self._db.write(durable=False) as connection:
                    events.add(connection, entries)
                    daily_counts.add(connection, counts)
                    notices.put(connection, pending_notices, millis(self._clock()))
            except Exception:
                with self._lock:
                    self._counts.update(counts)
                    self._notices = pending_notices | self._notices
                    for key, entry in self._events.items():
                        if key in entries:
                            entries[key].count += entry.count
                            entries[key].last_at = entry.last_at
                        elif len(entries) < _MAX_PENDING:
                            entries[key] = entry
                    self._events = entries
                raise


def agent_of(headers: Mapping[str, str]) -> str | None:
    """The browser's or client's name, such as `Firefox`. The whole User-Agent is never stored."""
    agent = headers.get("user-agent", "")[:300]
    names = _AGENT.findall(agent)
    if "Edg" in names or "OPR" in names:
        return "Edge" if "Edg" in names else "Opera"
    return names[0] if names else "other" if agent else None
