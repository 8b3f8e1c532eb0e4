"""Hides the verdict from the reply's latency."""

import asyncio

from ...engine.verdict import Action, Verdict
from ..models.form import Form

_MAX_DELAY_SECONDS = 1


class Pacer:
    """Delays the reply to spam that skipped the CAPTCHA provider or the disk, to match real posts."""

    def __init__(self) -> None:
        self._usual_seconds: dict[int, float] = {}

    async def wait(self, form: Form, verdict: Verdict, took: float, *, stored: bool) -> None:
        usual = self._usual_seconds.get(form.id)
        if verdict.action is Action.ACCEPT:
            self._usual_seconds[form.id] = took if usual is None else usual + (took - usual) / 8
        elif usual and usual > took and (not stored or form.setup.policy.captcha.mode == "always"):
            await asyncio.sleep(min(usual - took, _MAX_DELAY_SECONDS))
