"""The built-in CAPTCHA: ALTCHA's protocol v2, bound to a form and expiring."""

from typing import Any

import altcha

from ..engine.gates.captcha import PUZZLE_SECONDS
from ..engine.questions import Verification
from ..engine.tokens import Keys

_COST = 5000
"""PBKDF2 rounds for each guess. A solution takes 256 guesses on average; checking it takes one."""


def issue(keys: Keys, scope: str, now: float, level: int = 0) -> dict[str, Any]:
    """A puzzle in the form that ALTCHA's widget reads. Each level doubles the work."""
    return _create(keys, scope, now, _COST << level).to_dict()


def solved(keys: Keys, scope: str, now: float) -> str:
    """A valid token that takes no work to make, for tests. Only the holder of the secret can make one."""
    challenge = _create(keys, scope, now, cost=1)
    solution = altcha.solve_challenge(challenge)
    assert solution is not None
    return altcha.Payload(challenge, solution).to_base64()


def _create(keys: Keys, scope: str, now: float, cost: int) -> altcha.Challenge:
    return altcha.create_challenge(
        "PBKDF2/SHA-256",
        cost,
        expires_at=int(now) + PUZZLE_SECONDS,
        data={"form": scope},
        hmac_secret=keys.derive("altcha"),
    )


def verify(keys: Keys, scope: str, token: str) -> Verification:
    """Check a solution. The library does not stop replays: the gate claims the nonce that we return."""
    try:
        payload = altcha.Payload.from_base64(token)
        result = altcha.verify_solution(payload, keys.derive("altcha"))
    except Exception:  # The payload is untrusted JSON, on which the library may raise anything.
        return Verification("failed", "malformed")
    if not result.verified:
        return Verification("failed", "expired" if result.expired else "wrong solution")
    parameters = payload.challenge.parameters
    if parameters.data != {"form": scope}:
        return Verification("failed", "set for another form")
    return Verification("passed", nonce=parameters.nonce)
