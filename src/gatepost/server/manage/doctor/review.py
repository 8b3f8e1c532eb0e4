"""Checks the model that gives second opinions, with a made-up enquiry and a made-up pitch."""

import asyncio

from ...models.reviews import ANSWER_WITHIN, NOT_SET_UP, Fault, FaultKind, Opinion
from ...services import Services
from ...settings import Settings
from ..review.prompt import for_texts
from .report import Result, failed, ok, warning

NAME = "Second opinion"
WAIT_SECONDS = 25
"""For both answers. It is longer than for other checks, since a local model may have to load first."""
_ENQUIRY = "Hello, can I order a birthday cake for Saturday?"
_PITCH = "We sell backlinks that put your site on top of Google. Reply for our price list."


def is_in_use(services: Services) -> bool:
    return bool(services.settings.review_url) or any(f.compiled.policy.review for f in services.forms.all())


def model(settings: Settings) -> Result:
    if not settings.review_url:
        return failed(f"A form has it turned on. {NOT_SET_UP.cause}", NOT_SET_UP.remedy)
    name, verdicts = settings.review_destination, []
    for answer in asyncio.run(_ask(settings)):
        if isinstance(answer, Opinion):
            verdicts.append(answer.verdict)
        elif answer.kind is FaultKind.LATE:
            detail = (
                f"{name} did not answer two questions within {WAIT_SECONDS} seconds. "
                f"A message waits for {ANSWER_WITHIN // 1000}."
            )
            return warning(detail, "It may be loading the model, so check again. Else choose a quicker one.")
        else:
            return failed(f"{answer.cause} {answer.reply}".strip(), answer.remedy)
    if verdicts == ["real", "spam"]:
        return ok(f"{name} tells a test enquiry from a test pitch.")
    detail = f"{name} answered “{verdicts[0]}” for a plain enquiry, and “{verdicts[1]}” for a plain pitch."
    return warning(detail, "Choose a stronger model. This one may hold real messages, or release spam.")


async def _ask(settings: Settings) -> list[Opinion | Fault]:
    from ..review.model import ReviewModel

    asked = ReviewModel(settings)
    prompts = [for_texts("A bakery.", [("message", text)]) for text in (_ENQUIRY, _PITCH)]
    try:
        return await asyncio.gather(*(asked.ask(prompt, WAIT_SECONDS) for prompt in prompts))
    finally:
        await asked.close()
