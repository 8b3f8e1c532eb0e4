"""What the delivery loop passes around: a leased delivery, and the result of an attempt at it."""

from typing import NamedTuple

from ..delivery.retries import PausingError
from ..models.records import Delivery, StoredSubmission
from ..models.states import DeliveryState


class Destination(NamedTuple):
    """The mail account, or a webhook's URL. Several queues may lead to one."""

    name: str
    initial_concurrency: int
    """How many sends may run at once until one has finished."""
    concurrency: int


class Job(NamedTuple):
    delivery: Delivery
    destination: Destination
    submission: StoredSubmission | None
    """The delivery's submission, if it was small enough to load along with the batch."""
    trial: bool
    """Whether it is the one delivery that tries a paused destination."""


class Result(NamedTuple):
    job: Job
    state: DeliveryState
    error: str | None
    at: int
    """When to try again if the state is `pending`, else when it ended."""
    counts: bool = True
    """Whether it uses up one of the delivery's attempts."""
    pause: PausingError | None = None
