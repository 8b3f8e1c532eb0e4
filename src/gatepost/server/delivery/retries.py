"""Delivery errors, and the schedule of retries."""

import random

_MINUTE, _HOUR = 60, 3600
_DELAYS_SECONDS = (
    *(2, 5, 10, 20, 40),
    *(minutes * _MINUTE for minutes in (1, 2, 5, 15, 30)),
    *(hours * _HOUR for hours in (1, 2, 4, 8, 12, 24)),
)


class DeliveryError(Exception):
    """The message is written for the owner, and holds no secret."""

    def __init__(self, message: str, *, permanent: bool = False, retry_after: float = 0) -> None:
        super().__init__(message)
        self.permanent = permanent
        self.retry_after = retry_after


class Gone(DeliveryError):
    """The receiver answered 410, so the webhook is to be disabled."""


def delay(error: DeliveryError, attempts: int) -> float | None:
    """Seconds until the next attempt, or None to give up."""
    if error.permanent or attempts > len(_DELAYS_SECONDS):
        return None
    # The jitter keeps a backlog from coming back at a recovering receiver all at once.
    usual = _DELAYS_SECONDS[attempts - 1] * random.uniform(0.85, 1)
    return max(usual, min(error.retry_after, 24 * _HOUR))
