"""Faults that the owner can correct. The API, the CLI and the console each show the message."""


class OwnerError(Exception):
    """An error whose message is shown as it is. `status` and `slug` go into the API's problem document."""

    status = 400
    slug = "bad-request"


class Invalid(OwnerError):
    status = 422
    slug = "invalid"


class NotFound(OwnerError):
    status = 404
    slug = "not-found"


class Conflict(OwnerError):
    status = 409
    slug = "conflict"
