"""Checks the model that gives second opinions, with a made-up message."""

import asyncio

from ...models.reviews import ANSWER_WITHIN, NOT_SET_UP, Fault, FaultKind, Opinion
from ...services import Services
from ...settings import Settings
from ..review.prompt import for_texts
from .report import WAIT_SECONDS, Result, failed, ok, warning

_TEST = for_texts("A bakery.", [("message", "Hello, can I order a birthday cake for Saturday?")])


def is_in_use(services: Services) -> bool:
    return bool(services.settings.review_url) or any(f.compiled.policy.review for f in services.forms.all())


def model(settings: Settings) -> Result:
    if not settings.review_url:
        return failed(f"A form has it turned on. {NOT_SET_UP.cause}", NOT_SET_UP.remedy)
    answer, name = asyncio.run(_ask(settings)), settings.review_destination
    if isinstance(answer, Opinion):
        if answer.verdict == "real":
            return ok(f"{name} takes a test enquiry for a real message.")
        detail = f"{name} answers, but its verdict on a plain test enquiry is {answer.verdict}."
        return warning(detail, "Choose a stronger model. This one may hold real messages.")
    if answer.kind is FaultKind.LATE:
        detail = (
            f"{name} did not answer within {WAIT_SECONDS} seconds. Messages wait {ANSWER_WITHIN // 1000}."
        )
        return warning(detail, "It may be loading the model, so check again. Else choose a quicker one.")
    return failed(f"{answer.cause} {answer.reply}".strip(), answer.remedy)


async def _ask(settings: Settings) -> Opinion | Fault:
    from ..review.model import ReviewModel

    asked = ReviewModel(settings)
    try:
        return await asked.ask(_TEST, WAIT_SECONDS)
    finally:
        await asked.close()
