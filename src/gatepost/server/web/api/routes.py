"""Gathers the API's routes. Each only translates between HTTP and a call into `manage`."""

from fastapi import APIRouter

from ...services import Services
from . import check_routes, form_routes, key_routes, submission_routes, workspace_routes
from .access import GuardedRoute

PREFIX = "/api/v1"


def router(services: Services) -> APIRouter:
    api = APIRouter(prefix=PREFIX, route_class=GuardedRoute)
    for subject in (form_routes, submission_routes, check_routes, workspace_routes, key_routes):
        subject.add(api, services)
    return api
