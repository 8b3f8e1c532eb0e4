"""Judges a comment for a client of Akismet, which runs no script of ours and can answer no challenge."""

from copy import copy
from dataclasses import replace

from ...engine import names
from ...engine.addresses import Networks
from ...engine.policy import Captcha
from ...engine.submission import Client
from ...engine.verdict import Action, Finding, Verdict
from ..models.comment import Comment
from ..models.form import Form
from ..models.states import SpamReason
from ..services import Services
from .checks import Checked, judge, known_address
from .post import Check, Post
from .receive import Intake

_TRAP = "_honeypot"
"""Stands for the client's trap, whose own name may be that of a stored field, such as `website`."""
_LOCAL = Networks(["127.0.0.0/8", "10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "::1", "fc00::/7"])
_ADMINISTRATOR = Verdict(
    Action.ACCEPT, 0, (Finding("administrator", 0, "The site says that its administrator wrote this."),)
)
_GUARANTEED_SPAM = Verdict(
    Action.SPAM,
    100,
    (Finding("test-value", 100, "A field holds one of Akismet's test values, which are always spam."),),
    SpamReason.CONTENT,
    "content",
)


async def check_comment(
    services: Services, intake: Intake, form: Form, key_id: str, comment: Comment
) -> Checked:
    """The action is `accept` or `spam`, or `reject` for a comment with nothing in it."""
    address = known_address(comment.ip)
    repeated = comment.is_test or comment.is_recheck
    # A local address is the site's own proxy, which all its visitors share.
    shared = address is not None and address in _LOCAL
    form = _for_comments(form, rate_limit=not (repeated or shared), reputation=not repeated)
    headers = {"user-agent": comment.user_agent, "origin": comment.blog}
    client = Client(form.compiled, address, headers, services.clock())
    if shared:
        client.key = None
    check = Check(key_id, comment_hash=comment.hash(services.keys, key_id))
    post = Post(form, client, {**comment.fields, _TRAP: comment.trap}, (), False, check)
    if comment.fields and (comment.by_administrator or comment.is_guaranteed_spam):
        verdict = _ADMINISTRATOR if comment.by_administrator else _GUARANTEED_SPAM
        id, _ = await intake.record(post, verdict)
        return Checked(id if post.is_stored(verdict) else None, verdict)
    return await judge(services, intake, post)


def _for_comments(form: Form, *, rate_limit: bool, reputation: bool) -> Form:
    """The form without the gates that need our script, a challenge, its own page or its own field names."""
    compiled, policy = copy(form.compiled), form.compiled.policy
    compiled.policy = policy.model_copy(
        update={
            "allowed_origins": (),
            "required_fields": (),
            "email_fields": (),
            "honeypot_fields": (_TRAP,),
            "timing": "off",
            "expect_script": False,
            "captcha": Captcha(mode="off"),
            "reputation": policy.reputation and reputation,
            # What would be refused is held instead, and what would only be challenged passes.
            "refusals": "silent",
            "thresholds": policy.thresholds.model_copy(update={"challenge": policy.thresholds.spam}),
            "weights": policy.weights | {"mailbox-variants": 0},
        }
    )
    compiled.not_data = names.NOT_DATA | {_TRAP}
    if not rate_limit:
        compiled.rates = ()
    return replace(form, compiled=compiled)
