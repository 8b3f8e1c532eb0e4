"""The errors that the API, the commands and the console catch and explain."""

from sqlalchemy.exc import SQLAlchemyError

DatabaseError = SQLAlchemyError
"""Any failure of the database. Callers outside `store/` catch it by this name."""


class OwnerError(Exception):
    """A fault that the owner can correct. `status` and `slug` go into the API's problem document."""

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
