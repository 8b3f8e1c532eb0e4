"""A Django application: add it to INSTALLED_APPS, and include `gatepost.integrations.django.urls`."""

from .decorators import protect
from .forms import GatepostMixin
from .middleware import PacingMiddleware

__all__ = ["GatepostMixin", "PacingMiddleware", "protect"]
