"""The JSON that the scripts receive: the time token, settings, challenges, puzzles and translated texts."""

from typing import Any

from ..backends import proof_of_work
from ..engine import names
from ..engine.gates import captcha
from ..engine.questions import GateCoroutine
from ..engine.submission import Client, CompiledPolicy, Submission
from ..engine.tokens import issue_time_token, read_time_token
from ..engine.verdict import Challenge
from ..i18n import languages, texts
from ..i18n.translation import Text

_RENEW_SECONDS = 3600


def time_token(compiled: CompiledPolicy, now: float, after: str = "") -> str:
    """Issue a time token. It inherits up to `min_seconds` of age from the token `after`, if that is valid.

    A visitor who corrects an error and sends again at once is then not judged too fast. A bot gains nothing,
    since it could already fetch many tokens and wait once.
    """
    issued = read_time_token(compiled.keys, compiled.scope, after) if after else None
    since = now if issued is None else max(issued, now - compiled.policy.min_seconds)
    return issue_time_token(compiled.keys, compiled.scope, since)


def trap_name(compiled: CompiledPolicy) -> str | None:
    return next(iter(compiled.policy.honeypot_fields), None)


def token_document(
    compiled: CompiledPolicy, now: float, after: str = "", language: str = ""
) -> dict[str, Any]:
    """The JSON of the `/token` route. `language` is empty unless the page or the form names one."""
    policy = compiled.policy
    return {
        "token": time_token(compiled, now, after),
        "trap": trap_name(compiled),
        "min_seconds": 0 if policy.timing == "off" else policy.min_seconds,
        "renew_seconds": min(_RENEW_SECONDS, policy.max_age_hours * 3600 / 2),
        "always": policy.captcha.mode == "always",
        "challenge": _challenge_settings(compiled, captcha.provider_of(compiled)),
        "language": language,
        "texts": form_texts(language),
    }


def task(compiled: CompiledPolicy, challenge: Challenge, now: float, language: str = "") -> dict[str, Any]:
    """All that a script needs to answer a challenge."""
    described = _challenge_settings(compiled, challenge.provider) | {"texts": challenge_texts(language)}
    if challenge.provider == "altcha":
        described["puzzle"] = proof_of_work.issue(compiled.keys, compiled.scope, now, challenge.level)
    return described


def puzzle(compiled: CompiledPolicy, client: Client) -> GateCoroutine[dict[str, Any]]:
    """The JSON of the `/puzzle` route. It is as hard as a challenge to this IP address would be."""
    challenge = yield from captcha.challenge(compiled, Submission(compiled, client, {}))
    return proof_of_work.issue(compiled.keys, compiled.scope, client.now, challenge.level)


def _challenge_settings(compiled: CompiledPolicy, provider: str) -> dict[str, Any]:
    described = {"provider": provider, "field": names.CAPTCHA_TOKENS[provider][0]}
    if provider == "altcha":
        return described
    settings = compiled.policy.captcha
    if provider == "recaptcha":
        # Only v3 has actions.
        guessed = "v3" if settings.action else "v2"
        described["version"] = guessed if settings.version == "auto" else settings.version
    return described | {"site_key": settings.site_key, "action": settings.action}


def form_texts(language: str) -> dict[str, str]:
    """The texts of `embed.js`. `language` is a tag from the request; an unknown one gets English."""
    return _translated(
        language,
        sending=texts.SENDING,
        checking=texts.CHECKING,
        success=texts.SUCCESS,
        error=texts.NO_CONNECTION,
        again=texts.SEND_AGAIN,
    )


def challenge_texts(language: str) -> dict[str, str]:
    """The texts of the challenge page's script."""
    return _translated(language, working=texts.WORKING, done=texts.CHECK_DONE)


def _translated(tag: str, **by_name: Text) -> dict[str, str]:
    language = languages.match(tag) or languages.ENGLISH
    return {name: text.say(language) for name, text in by_name.items()}
