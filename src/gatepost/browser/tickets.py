"""The challenge page's ticket: signed, expiring, and valid for one held submission.

It is redeemed with the page's proof (a solved puzzle or a vendor's token), or with a number that the page
shows and the visitor types. The number stops generic form-filling bots, but not one written for this page. No
check could, if every person must be able to pass it without JavaScript.
"""

import secrets
import unicodedata

from ..engine.gates import captcha
from ..engine.questions import Count, GateCoroutine
from ..engine.scoring import found
from ..engine.submission import CompiledPolicy, Submission
from ..engine.verdict import Challenge, Finding

TICKET, ANSWER, PROOF = FIELDS = ("_gatepost_ticket", "_gatepost_answer", "_gatepost_proof")
SECONDS = 3600
_MAX_PROOFS = 10


def issue(compiled: CompiledPolicy, subject: str, challenge: Challenge, now: float) -> str:
    """Issue a ticket that is valid only for `subject`, which identifies the held submission."""
    text = f"{int(now) + SECONDS}.{challenge.level}.{secrets.token_hex(6)}"
    return compiled.keys.sign(f"ticket:{compiled.scope}:{subject}", text)


def number(compiled: CompiledPolicy, ticket: str) -> str:
    return str(100_000 + int(compiled.keys.hash(f"number {ticket}"), 16) % 900_000)


def challenge_of(compiled: CompiledPolicy, subject: str, ticket: str) -> Challenge | None:
    """The challenge that a ticket was issued with, even if expired. None if it is not for `subject`."""
    text = compiled.keys.unsign(f"ticket:{compiled.scope}:{subject}", ticket)
    if text is None:
        return None
    return on_page(compiled, Challenge(captcha.provider_of(compiled), level=int(text.split(".")[1])))


def on_page(compiled: CompiledPolicy, challenge: Challenge) -> Challenge:
    """The challenge that the page can show: the built-in puzzle, if there is no site key for a vendor's."""
    return challenge if compiled.policy.captcha.site_key else Challenge("altcha", level=challenge.level)


def redeem(compiled: CompiledPolicy, subject: str, answer: Submission) -> GateCoroutine[Finding | None]:
    """Check the answer to a challenge page. Returns the finding to record if it is right, else None."""
    ticket = answer.control(TICKET)
    challenge = challenge_of(compiled, subject, ticket)
    if challenge is None or int(ticket.partition(".")[0]) < answer.client.now:
        return None
    # Accept digits of any writing system, with any spacing.
    typed = "".join(str(unicodedata.digit(sign, "")) for sign in answer.control(ANSWER)[:40])
    if typed == number(compiled, ticket):
        return found("captcha-passed", "The number on the challenge page was typed in.")
    if proof := answer.control(PROOF):
        # Checking a proof costs work or a call to the vendor.
        tries, _ = yield Count(f"{compiled.scope}:proofs:{compiled.keys.hash(subject)}", SECONDS)
        if tries <= _MAX_PROOFS:
            finding = yield from captcha.verify(compiled, answer, challenge.provider, proof)
            return None if finding.id == "captcha-failed" else finding
    return None
