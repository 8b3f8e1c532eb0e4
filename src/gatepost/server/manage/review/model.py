"""Asks the operator's model through OpenAI's chat completions API, which llama.cpp and Ollama also serve."""

import asyncio
import json
from typing import Any
from urllib.parse import urlsplit

from ....backends.http.certificates import tls_context
from ....backends.http.client import HttpClient
from ....backends.http.replies import HttpError, HttpReply, HttpTimeout
from ....text import printable
from ...models.records import to_json
from ...models.reviews import LATE, Fault, FaultKind, Opinion
from ...settings import Settings, reveal
from .prompt import Prompt

MAX_REASON = 240
_VERDICTS = ("real", "spam", "unsure")
# Flat, and without patterns or lengths: llama.cpp answers unconstrained if it cannot compile a schema.
_SCHEMA = {
    "type": "object",
    "properties": {"verdict": {"type": "string", "enum": _VERDICTS}, "reason": {"type": "string"}},
    "required": ["verdict", "reason"],
    "additionalProperties": False,
}
_FORMAT = {"type": "json_schema", "json_schema": {"name": "opinion", "strict": True, "schema": _SCHEMA}}
_OPTIONS = {"temperature": 0, "max_tokens": 200, "reasoning_effort": "none"}
"""Local servers need these. A hosted model may refuse one by name, and is then asked without it."""

_CHECK_ADDRESS = (
    "Check that GATEPOST_REVIEW_URL ends in /v1, and that GATEPOST_REVIEW_MODEL names a model there."
)
_REMEDIES = {
    401: "Check GATEPOST_REVIEW_KEY.",
    403: "Check GATEPOST_REVIEW_KEY, and that the key may use this model.",
    402: "Check the account's credit at the provider.",
    429: "Check the account's limits and credit at the provider.",
    400: "Check GATEPOST_REVIEW_MODEL. The model needs structured output and a context of 4,096 tokens.",
}


class ReviewModel:
    """Importing this module loads the HTTP client, so import it only when there is a model to ask."""

    def __init__(self, settings: Settings) -> None:
        base = urlsplit(settings.review_url or "")
        path = base.path.rstrip("/").removesuffix("/chat/completions")
        self._url = base._replace(path=f"{path}/chat/completions").geturl()
        self._key = reveal(settings.review_key)
        self._model = {"model": settings.review_model} if settings.review_model else {}
        self._options = _OPTIONS
        if base.scheme == "https":
            tls_context()  # The first call blocks, and the worker builds this object in a thread.
        self._client = HttpClient()

    async def close(self) -> None:
        await self._client.close()

    async def ask(self, prompt: Prompt, seconds: float) -> Opinion | Fault:
        deadline, options = asyncio.get_running_loop().time() + seconds, self._options
        while True:
            try:
                reply = await self._post(prompt, options, deadline - asyncio.get_running_loop().time())
            except HttpTimeout as error:
                return LATE._replace(cause=str(error))
            except HttpError as error:
                remedy = "Check that the model's server is running, and GATEPOST_REVIEW_URL."
                return Fault(FaultKind.FAULT, printable(str(error)), remedy)
            if opinion := _opinion_in(reply):
                self._options = options
                return opinion
            unnamed = {name: value for name, value in options.items() if name.encode() not in reply.body}
            if reply.status not in (400, 422) or unnamed == options:
                return self._fault(reply)
            options = unnamed

    async def _post(self, prompt: Prompt, options: dict[str, Any], seconds: float) -> HttpReply:
        headers = {"content-type": "application/json"}
        if self._key:
            headers["authorization"] = f"Bearer {self._key}"
        messages = [
            {"role": "system", "content": prompt.instructions},
            {"role": "user", "content": prompt.message},
        ]
        body = {**self._model, "messages": messages, "stream": False, "response_format": _FORMAT, **options}
        return await self._client.post(self._url, headers, to_json(body).encode(), timeout=seconds)

    def _fault(self, reply: HttpReply) -> Fault:
        said = reply.body.decode(errors="replace")
        said = printable((said.replace(self._key, "…") if self._key else said)[:300])
        if reply.status == 200:
            cause = "The model's answer was not the JSON that it was asked for."
            remedy = "Use a model and a server that support structured output, with thinking turned off."
        else:
            cause = f"The model's server answered {reply.status}."
            busy = "It may be busy, or loading the model. If this goes on, see its log."
            remedy = _REMEDIES.get(reply.status, busy if reply.status >= 500 else _CHECK_ADDRESS)
        return Fault(FaultKind.FAULT, cause, remedy, said)


def _opinion_in(reply: HttpReply) -> Opinion | None:
    """None unless the answer fits the schema exactly, which a status of 200 does not promise."""
    try:
        answer = json.loads(reply.json()["choices"][0]["message"]["content"])
    except (LookupError, TypeError, ValueError, RecursionError):
        return None
    if reply.status != 200 or not isinstance(answer, dict) or answer.keys() != {"verdict", "reason"}:
        return None
    if answer["verdict"] not in _VERDICTS or not isinstance(answer["reason"], str):
        return None
    reason = " ".join(printable(answer["reason"]).split())
    return Opinion(answer["verdict"], reason if len(reason) <= MAX_REASON else f"{reason[: MAX_REASON - 1]}…")
