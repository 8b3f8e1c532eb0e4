"""The Install page: HTML snippets to copy into a site, with a live preview."""

from starlette.responses import Response

from ....errors import NotFound
from .. import pages
from ..request import ConsoleRequest

STARTING_POINTS = {
    "contact": "Contact",
    "newsletter": "Newsletter",
    "rsvp": "RSVP",
    "quote": "Quote request",
    "job": "Job application",
}
"""Each has a template in `templates/forms/snippets/`."""


def show(request: ConsoleRequest) -> Response:
    form, kind = request.form(), request.query.get("kind", "contact")
    if kind not in STARTING_POINTS:
        raise NotFound("There is no such starting point.")
    policy = form.compiled.policy
    # The test message and the preview are real posts from this page, which these settings would turn away.
    restricted = form.spec.paused or policy.allowed_origins or policy.required_fields or policy.expect_script
    fields = pages.templates.get_template(f"forms/snippets/{kind}.html").render()
    return request.page(
        "forms/install",
        form=form,
        kind=kind,
        kinds=STARTING_POINTS,
        fields=fields,
        has_file='type="file"' in fields,
        styles=pages.SNIPPET_STYLES,
        can_test=not restricted and policy.captcha.mode != "always",
    )
