"""The script, its token and its puzzles."""

from django.http import HttpRequest, HttpResponse
from django.urls import path
from django.views.decorators.http import require_safe

from ...guard import DEFAULT_NAME
from . import conf


@require_safe
def _resource(request: HttpRequest, name: str) -> HttpResponse:
    registry = conf.registry()
    return conf.response(
        registry.protected_form(DEFAULT_NAME).run(
            registry.resource(name, request.GET, conf.request_data(request))
        )
    )


# What `login_not_required` does, from Django 5.1.
_resource.login_required = False  # type: ignore[attr-defined]

app_name = "gatepost"
urlpatterns = [path("<str:name>", _resource, name="resource")]
