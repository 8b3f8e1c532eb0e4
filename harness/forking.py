"""Runs the `gatepost` command in a fork of a process that has already imported it.

Imports take about two seconds of each start, and a fork skips them. The fork is still a process of its own,
with its own environment, signals and exit status. Forks share a hash seed and whatever is loaded, so a test
of what a command imports, or of how nodes agree, starts the real command instead.
"""

import gc
import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path

from .patience import lengthen_limits


class Launcher:
    """Owns the preloaded process, which starts on first use and ends when its socket is closed."""

    def __init__(self):
        self._env = dict(os.environ)
        self._lock = threading.Lock()
        self._process = None

    def _send(self, descriptors):
        with self._lock:
            if not self._process:
                self._socket, theirs = socket.socketpair()
                with theirs:
                    self._process = subprocess.Popen(
                        [sys.executable, "-m", __name__],
                        stdin=theirs,
                        cwd=Path(__file__).parents[1],
                        env=self._env,
                    )
            socket.send_fds(self._socket, [b"."], descriptors)

    def start(self, args, *, env, stdout, stderr, stdin=None, cwd=None):
        """As `subprocess.Popen`, in a new session. The three streams are open files."""
        ours, theirs = socket.socketpair()
        with theirs, Path(os.devnull).open() as nothing:
            self._send([file.fileno() for file in (theirs, stdin or nothing, stdout, stderr)])
        request = {"args": list(map(str, args)), "env": env, "cwd": str(cwd or Path.cwd())}
        ours.sendall(json.dumps(request).encode() + b"\n")
        return Fork(args, ours)

    def run(self, args, *, env, input="", cwd=None, timeout=None):
        """As `subprocess.run`, with the output captured as text."""
        with ExitStack() as stack:
            stdin, stdout, stderr = (stack.enter_context(tempfile.TemporaryFile("w+")) for _ in range(3))
            stdin.write(input)
            stdin.seek(0)
            fork = self.start(args, env=env, cwd=cwd, stdin=stdin, stdout=stdout, stderr=stderr)
            try:
                fork.wait(timeout)
            finally:
                fork.kill()
                fork.wait()
            stdout.seek(0)
            stderr.seek(0)
            return subprocess.CompletedProcess(args, fork.returncode, stdout.read(), stderr.read())

    def close(self):
        if self._process:
            self._socket.close()
            self._process.wait()


class Fork:
    """The parts of `subprocess.Popen` that the tests use."""

    def __init__(self, args, channel):
        self.args, self.returncode, self._channel = args, None, channel
        self.pid = self._read_number()

    def _read_number(self):
        data = self._channel.recv(4, socket.MSG_WAITALL)
        assert data, "The launcher has died. Its error is in the captured output."
        return int.from_bytes(data, signed=True)

    def poll(self, timeout=0):
        if self.returncode is None and select.select([self._channel], [], [], timeout)[0]:
            with self._channel:
                self.returncode = self._read_number()
        return self.returncode

    def wait(self, timeout=None):
        if self.poll(timeout) is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _preload():
    from gatepost.cli import commands
    from gatepost.engine import content

    for command in commands().values():
        import_module(command.target.partition(":")[0])
    for name in ("alembic.command", "psycopg", "sqlalchemy.dialects.postgresql", "uvloop"):
        import_module(name)
    lengthen_limits()
    content.warm()
    gc.collect()
    gc.freeze()


def _wait_for_a_request():
    """Returns only in a fork, with the descriptors that were sent."""
    with socket.socket(fileno=os.dup(0)) as requests:
        while descriptors := socket.recv_fds(requests, 1, 4)[1]:
            if not os.fork():
                return descriptors
            for descriptor in descriptors:
                os.close(descriptor)
            with suppress(ChildProcessError):
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass
    os._exit(0)


def _kill_if_abandoned(channel, child):
    """A test run that is killed must leave no server behind."""
    with suppress(OSError):
        channel.recv(1)
        os.killpg(child, signal.SIGKILL)


def _become_the_command(reply_to, *streams):
    """Forks again. The parent stays to report the exit status, and the child returns."""
    with socket.socket(fileno=reply_to) as channel:
        with channel.makefile() as lines:
            request = json.loads(lines.readline())
        if child := os.fork():
            threading.Thread(target=_kill_if_abandoned, args=(channel, child), daemon=True).start()
            _, status = os.waitpid(child, 0)
            with suppress(OSError):
                channel.sendall(os.waitstatus_to_exitcode(status).to_bytes(4, signed=True))
            os._exit(0)
        os.setsid()
        channel.sendall(os.getpid().to_bytes(4))
    for number, descriptor in enumerate(streams):
        os.dup2(descriptor, number)
        os.close(descriptor)
    sys.stdin, sys.stdout = os.fdopen(0, closefd=False), os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    os.chdir(request["cwd"])
    os.environ.clear()
    os.environ.update(request["env"])
    sys.argv = ["gatepost", *request["args"]]


if __name__ == "__main__":
    _preload()
    _become_the_command(*_wait_for_a_request())
    import_module("gatepost.cli").main()
