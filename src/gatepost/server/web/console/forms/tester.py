"""The page that sends a sample through the gates."""

from starlette.responses import Response

from .....engine import names
from ....errors import Invalid
from ....manage.forms import tester
from ..request import ConsoleRequest


def show(request: ConsoleRequest) -> Response:
    form = request.form()
    allowed = form.compiled.policy.allowed_origins
    values = {
        "name": "Ada Example",
        "email": "ada@example.com",
        "message": "Hello, do you have the blue one in stock? I could pick it up on Friday.",
        "origin": allowed[0].replace("*", "www") if allowed else "",
        "sender": "script",
        "seconds": "30",
        "captcha": "on" if form.compiled.policy.captcha.mode == "always" else "",
    }
    return request.page("forms/tester", form=form, values=values, result=None)


def run(request: ConsoleRequest) -> Response:
    form = request.form()
    try:
        result = tester.run(request.services, form, _sample(request))
    except Invalid as error:
        return request.page(
            "forms/tester", error.status, form=form, values=request.data, result=None, error=error
        )
    return request.page("forms/tester", form=form, values=request.data, result=result)


def _sample(request: ConsoleRequest) -> tester.Sample:
    pairs = [(name, request.field(name)) for name in ("name", "email", "message") if request.field(name)]
    for line in filter(str.strip, request.field("others").splitlines()):
        name, equals, value = line.partition("=")
        if not equals:
            raise Invalid("Write each other field as name=value, one to a line.")
        pairs.append((name.strip(), value.strip()))
    try:
        seconds = float(request.field("seconds") or 30)
    except ValueError:
        raise Invalid("The seconds on the page must be a number.") from None
    return tester.Sample(
        names.gather(pairs),
        sender=request.field("sender"),
        seconds=seconds,
        origin=request.field("origin"),
        address=request.field("address"),
        trap="trap" in request.data,
        captcha="captcha" in request.data,
    )
