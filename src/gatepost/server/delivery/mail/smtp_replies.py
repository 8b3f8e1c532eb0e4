"""Tells whose fault an SMTP refusal is: the sending account's, the recipient's or the message's.

The code alone cannot tell. Postfix reports a refused sender or EHLO name in its reply to RCPT, and Gmail,
Microsoft and Amazon report the account's limits after DATA. So the enhanced code and the words are read too.
"""

import re
from enum import Enum, auto
from typing import NamedTuple

from ..retries import AFTER_LOGIN, AFTER_REFUSAL, BRIEF, Backoff, DeliveryError, PausingError

CHECK_LOGIN = "Check the user name and the password or key in the mail settings."
CHECK_SENDER = "Use a sender address that this account may send as, or verify it with the provider."
WAIT_FOR_LIMIT = "The account has reached a limit of its provider. Wait for it to pass, or raise the limit."
WAIT_FOR_SERVER = "This usually passes by itself. If it lasts, ask the mail provider."
ASK_PROVIDER = "Look the reply up in the mail provider's documentation, and check the mail settings."


class Stage(Enum):
    """The command that was refused."""

    GREETING = auto()
    LOGIN = auto()
    SENDER = auto()
    RECIPIENT = auto()
    CONTENT = auto()


class _Rule(NamedTuple):
    pattern: str
    remedy: str
    backoff: Backoff = AFTER_REFUSAL
    certain: bool = True


_FULL_NAME = "The mail server wants a full host name. Set GATEPOST_PUBLIC_URL to Gatepost's public address."
_ALLOW_RELAY = "Log in with a user name and password, or let this machine relay through the mail server."
_LOGIN_RULES = (
    _Rule(
        r"\b5\.7\.(139|30)\b|basic authentication",
        "Microsoft refuses this way of logging in. Choose Microsoft 365, which uses OAuth2, and turn on "
        "SMTP AUTH for the mailbox.",
        AFTER_LOGIN,
    ),
    _Rule(r"application-specific|gsmtp", "Google needs an app password, not the account's own.", AFTER_LOGIN),
    _Rule(r"^4", WAIT_FOR_SERVER, AFTER_LOGIN),
    _Rule("", CHECK_LOGIN, AFTER_LOGIN),
)
_ACCOUNT_RULES = (
    _Rule(r"\b(helo|ehlo)\b|fully.qualified hostname", _FULL_NAME),
    _Rule(r"^(421|432)\b", WAIT_FOR_SERVER, BRIEF),
    _Rule(r"\b5\.2\.252\b|\b5\.7\.60\b|\b5\.1\.7\b|send ?as ?denied|sender address", CHECK_SENDER),
    _Rule(r"\b5\.2\.2\b.*storedrv\.submission", "The sending mailbox is full. Empty its Sent Items."),
    _Rule(
        r"\b5\.4\.5\b|\b5\.2\.25\d\b|submissionquota|throttl"
        r"|(sending|daily|hourly|relay) .{0,20}(limit|quota)",
        WAIT_FOR_LIMIT,
    ),
    _Rule(r"\b5\.1\.8\b|outboundspam|sending (is )?(paused|suspended)", ASK_PROVIDER),
    _Rule(r"^53[0458]\b|\b5\.7\.57\b", CHECK_LOGIN),
    # In its sandbox, Amazon SES says the same of a recipient.
    _Rule(r"not verified|unverified|verified sender|\bsender\b", CHECK_SENDER, certain=False),
    _Rule(r"\brelay|client host|authenticat", _ALLOW_RELAY, certain=False),
)
_NO_SUCH_RECIPIENT = r"^5.*(\b5\.1\.([1236]|10)\b|\b5\.6\.7\b|user unknown|no such user|invalidrecipients)"
_TOO_LARGE = r"^5.*(\b5\.3\.4\b|\b5\.2\.3\b|too (large|big|long)|message.{0,20}size|size.{0,20}exceed)"
_BAD_CONTENT = r"^552|\b5\.6\.\d|\b5\.2\.[12]\b|spam|virus|malware|content|attachment|file ?(type|name)"
_ADDRESS = re.compile(r"\S+@\S+")


def explain(host: str, stage: Stage, code: int, text: str) -> DeliveryError:
    """The error for a refusal. Only one about the recipient, the size or the content is permanent."""
    message = f"{host} answered {code} {' '.join(text.split())[:400]}"
    # An address may hold any of the words that the rules look for.
    reply = _ADDRESS.sub("", f"{code} {' '.join(text[:2000].lower().split())}")
    if stage in (Stage.SENDER, Stage.RECIPIENT, Stage.CONTENT) and re.search(_TOO_LARGE, reply):
        return DeliveryError(message, permanent=True)
    about_this_mail = stage in (Stage.RECIPIENT, Stage.CONTENT)
    if about_this_mail and re.search(_NO_SUCH_RECIPIENT, reply):
        return DeliveryError(message, permanent=True)
    for rule in _LOGIN_RULES if stage == Stage.LOGIN else _ACCOUNT_RULES:
        if re.search(rule.pattern, reply):
            return PausingError(
                message, rule.remedy, rule.backoff, certain=rule.certain or not about_this_mail
            )
    if code < 500:
        return DeliveryError(message) if about_this_mail else PausingError(message, WAIT_FOR_SERVER, BRIEF)
    if _is_final(stage, code, reply):
        return DeliveryError(message, permanent=True)
    remedy = {Stage.SENDER: CHECK_SENDER, Stage.RECIPIENT: _ALLOW_RELAY}.get(stage, ASK_PROVIDER)
    return PausingError(message, remedy, AFTER_REFUSAL, certain=not about_this_mail)


def _is_final(stage: Stage, code: int, reply: str) -> bool:
    if stage == Stage.RECIPIENT:
        return code in (501, 550, 551, 552, 553, 556) and not re.search(r"\b5\.7\.\d", reply)
    if stage == Stage.CONTENT:
        return bool(re.search(_BAD_CONTENT, reply))
    return stage == Stage.SENDER and code == 552
