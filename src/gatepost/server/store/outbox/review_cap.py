"""The daily cap on second opinions, and how workspaces and forms share it.

Half of the cap is reserved, in equal parts, for the workspaces that use the second opinion. The other half
goes to whoever asks first. What a workspace may use is shared among its forms in the same way.
"""

from collections import Counter
from collections.abc import Collection, Sequence

import sqlalchemy as sa

from ...models.form import Form
from ...models.records import DAY
from ..database import lock, upsert
from ..schema import counters

_LOCK = 0x7265_7669
_TOTAL = "total"


class DailyCap:
    """Today's counts, for one transaction. It keeps other nodes out until then, so the cap is exact.

    `forms` are all those that have the second opinion on.
    """

    def __init__(self, connection: sa.Connection, cap: int, forms: Sequence[Form], now: int) -> None:
        lock(connection, _LOCK)
        self._connection, self._cap, self._forms = connection, cap, forms
        self._prefix, self._midnight = f"review:{now // DAY}:", (now // DAY + 1) * DAY
        today = (counters.c.key > self._prefix) & (counters.c.key < f"{self._prefix}~")
        rows = connection.execute(sa.select(counters.c.key, counters.c["count"]).where(today))
        self._used = Counter({key.removeprefix(self._prefix): count for key, count in rows})

    def has_room(self, form: Form) -> bool:
        workspace, workspaces = _workspace_key(form), set(map(_workspace_key, self._forms))
        left = self._room(workspace, workspaces, self._cap, self._cap - self._used[_TOTAL])
        siblings = {_form_key(one) for one in self._forms if _workspace_key(one) == workspace}
        return self._room(_form_key(form), siblings, self._used[workspace] + left, left) > 0

    def charge(self, form: Form) -> None:
        keys = sorted((_TOTAL, _workspace_key(form), _form_key(form)))
        self._used.update(keys)
        insert = upsert(self._connection, counters).values(count=1, expires_at=self._midnight)
        add = insert.on_conflict_do_update(["key"], set_={"count": counters.c["count"] + 1})
        self._connection.execute(add, [{"key": self._prefix + key} for key in keys])

    def _room(self, key: str, sharers: Collection[str], whole: int, left: int) -> int:
        """How much of what is `left` of `whole` one of the sharers may use."""
        reserved = max(1, whole // (2 * len(sharers)))
        for_others = sum(max(0, reserved - self._used[other]) for other in sharers if other != key)
        return min(left, max(0, reserved - self._used[key], left - for_others))


def _workspace_key(form: Form) -> str:
    return f"workspace:{form.spec.workspace}"


def _form_key(form: Form) -> str:
    return f"form:{form.id}"
