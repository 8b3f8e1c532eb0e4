"""The servers that the faults are done to. Each notes its peak memory before it ends."""

import re
import signal
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from harness.server import Server
from harness.waiting import free_port, until

peaks = []
"""In megabytes, for each server process of the present run that has ended."""


def peak_of(pid):
    """The kernel's own high-water mark, in megabytes."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+)", status)[1]) * 1024 / 1e6


class Measured(Server):
    def processes(self):
        leader = psutil.Process(self.process.pid)
        return [leader, *leader.children()]

    def megabytes(self):
        return max(process.memory_info().rss for process in self.processes()) / 1e6

    def peak_megabytes(self):
        return max(peak_of(process.pid) for process in self.processes())

    def cpu_seconds(self):
        return sum(sum(process.cpu_times()[:2]) for process in self.processes())

    def stop(self, how=signal.SIGTERM):
        if self.process.poll() is None:
            peaks.append(self.peak_megabytes())
        return super().stop(how)


class Restarting(Measured):
    """Comes back on the same port after `kill`."""

    def __init__(self, data_dir, **options):
        root = str(Path(__file__).parents[2])
        start = f"import sys; sys.path.append({root!r}); from bench.faults.launcher import main; main()"
        super().__init__(data_dir, command=(sys.executable, "-c", start), **options)
        self.port = free_port()

    def kill(self):
        """`kill -9`, and wait until the next process answers."""
        _, serving = self.processes()
        peaks.append(peak_of(serving.pid))
        serving.kill()
        until(lambda: not serving.is_running())
        until(self._answers, 90)

    def _answers(self):
        assert self.process.poll() is None, self.output
        with suppress(httpx.TransportError):
            return self.http.get("/healthz").is_success
