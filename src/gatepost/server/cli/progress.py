"""Progress bars for the commands that can take a while."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console

Report = Callable[[str, int, int], None]
"""Is told the stage, how much of it is done, and how much there is."""


@contextmanager
def progress_bars(elsewhere: Report = lambda stage, done, total: None) -> Iterator[Report]:
    """A bar for each stage on a terminal. A log or a cron job's mail gets only what `elsewhere` prints."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield elsewhere
        return
    from rich.progress import Progress, TaskID

    stages: dict[str, TaskID] = {}
    with Progress(console=console, transient=True) as bars:

        def report(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage)
            bars.update(stages[stage], completed=done, total=total)

        yield report
