"""Delivery errors, and the schedules of retries."""

import random
from typing import NamedTuple

from ...backends.http.replies import InvalidReply
from ...text import printable

_MINUTE, _HOUR = 60, 3600
_DELAYS_SECONDS = (
    *(2, 5, 10, 20, 40),
    *(minutes * _MINUTE for minutes in (1, 2, 5, 15, 30)),
    *(hours * _HOUR for hours in (1, 2, 4, 8, 12, 24)),
)


class Backoff(NamedTuple):
    """A pause's length in seconds. It doubles with each failure."""

    first: float
    longest: float


BRIEF = Backoff(2, 2 * _MINUTE)
AFTER_REFUSAL = Backoff(10, 5 * _MINUTE)
AFTER_LOGIN = Backoff(15, 30 * _MINUTE)
"""Providers lock an account after a run of failed log-ins."""


class DeliveryError(Exception):
    """The message is written for the owner, and holds no secret."""

    def __init__(self, message: str, *, permanent: bool = False, retry_after: float = 0) -> None:
        # What a remote server said may hold anything, and PostgreSQL takes no NUL.
        super().__init__(printable(message))
        self.permanent = permanent
        self.retry_after = min(retry_after, 24 * _HOUR)


class DeliveryCancelled(Exception):
    """The delivery is no longer wanted. The message says why."""


class Gone(DeliveryError):
    """The receiver says that the webhook no longer exists, so it is to be disabled."""


class Unconfirmed(DeliveryError):
    """The receiver's reply could not be read. It may have the message, so it is tried only once more."""

    def __init__(self, error: InvalidReply) -> None:
        super().__init__(f"{error} The message may have arrived, so it is sent at most twice.")


class PausingError(DeliveryError):
    """A fault of the mail account or the webhook, not of one message. Everything for it waits.

    Unless `certain`, the reply could also be about this one recipient or message.
    """

    def __init__(
        self, message: str, remedy: str, backoff: Backoff, *, certain: bool = True, retry_after: float = 0
    ) -> None:
        super().__init__(message, retry_after=retry_after)
        self.remedy = remedy
        self.backoff = backoff
        self.certain = certain

    def pause_seconds(self, failures: int) -> float:
        usual = min(self.backoff.first * 2.0 ** min(failures - 1, 20), self.backoff.longest)
        return max(usual, self.retry_after)


class RateLimited(PausingError):
    """A webhook's receiver asks us to wait. Unlike other pauses, this uses up one of the attempts."""


def delay(error: DeliveryError, attempts: int) -> float | None:
    """Seconds until the next attempt, or None to give up."""
    if error.permanent or attempts > len(_DELAYS_SECONDS):
        return None
    # The jitter keeps a backlog from coming back at a recovering receiver all at once.
    usual = _DELAYS_SECONDS[attempts - 1] * random.uniform(0.85, 1)
    return max(usual, error.retry_after)
