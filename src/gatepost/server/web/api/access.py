"""Who may call the API."""

from starlette.requests import Request

from ....browser.problems import Problem
from ...manage import keys
from ...services import Services


def require_key(services: Services, request: Request) -> None:
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not keys.is_valid(services, key.strip()):
        detail = "Send a key as `Authorization: Bearer <key>`. `gatepost keys create` makes one."
        raise Problem(401, "unauthorized", detail)
