"""The administrator's page that checks the installation."""

from starlette.responses import Response

from ...manage.doctor import examine
from ..visitors import arrival_of
from .request import ConsoleRequest


def show(request: ConsoleRequest) -> Response:
    results = examine(request.services, request.http.app.state.check_mail, arrival_of(request.http.scope))
    return request.page("doctor", results=results)
