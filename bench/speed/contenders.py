"""The servers under test. Each starts on one core with an empty folder, and can count what it stored."""

import contextlib
import os
import socket
import sqlite3
import subprocess
import sys
from pathlib import Path

import httpx
import psutil

from harness.server import ADMIN_TOKEN, environment
from harness.waiting import free_port, until

from .load import SERVER_CORE

_BIN = Path(sys.executable).parent
_COLLECTION = """migrate((app) => app.save(new Collection({
  name: "submissions", type: "base", createRule: "",
  fields: [{name: "name", type: "text"}, {name: "email", type: "text"}, {name: "message", type: "text"}],
})))"""


class Contender:
    path = "/f/contact"
    database = None

    def __init__(self, folder: Path, **settings):
        self.folder = folder
        self.settings = settings
        self.port = free_port()
        folder.mkdir(exist_ok=True)

    def __enter__(self):
        command, env = self.launch()
        with (self.folder / "log").open("w") as log:
            self.process = psutil.Popen(
                ["taskset", "-c", str(SERVER_CORE), *map(str, command)],
                env=env,
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        until(self._answers, 120)
        return self

    def __exit__(self, *error):
        self.process.terminate()
        self.process.wait()

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)) as connection:
            connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
            return connection.recv(1)

    def stored(self):
        """Rows in the database, or None for a server that has none."""
        if self.database is None:
            return None
        with contextlib.closing(sqlite3.connect(self.folder / self.database)) as connection:
            return connection.execute("SELECT count(*) FROM submissions").fetchone()[0]

    def cpu_seconds(self):
        return sum(sum(one.cpu_times()[:2]) for one in (self.process, *self.process.children()))

    def peak_megabytes(self):
        """The kernel's own high-water mark, for the largest process."""
        statuses = (
            Path(f"/proc/{one.pid}/status").read_text() for one in (self.process, *self.process.children())
        )
        return max(int(status.partition("VmHWM:")[2].split()[0]) for status in statuses) * 1024 / 1e6


class Gatepost(Contender):
    database = "gatepost.db"

    def launch(self):
        return [_BIN / "gatepost", "serve", "--port", self.port], environment(self.folder, **self.settings)

    def api(self):
        auth = {"authorization": f"Bearer {ADMIN_TOKEN}"}
        return httpx.Client(
            base_url=f"http://127.0.0.1:{self.port}", headers=auth, timeout=600, trust_env=False
        )


class Unfiltered(Gatepost):
    """A new form with the content filter off. It is here only to show what the filter costs."""

    def __enter__(self):
        with super().__enter__().api() as http:
            http.patch("/api/v1/forms/contact", json={"policy": {"content": False}}).raise_for_status()
        return self


class PocketBase(Contender):
    path = "/api/collections/submissions/records"
    database = "data.db"

    def launch(self):
        (self.folder / "migrations").mkdir()
        (self.folder / "migrations" / "1700000000_submissions.js").write_text(_COLLECTION)
        folders = ["--dir", self.folder, "--migrationsDir", self.folder / "migrations", "--dev=false"]
        # Without a superuser it would try to open a browser.
        account = ["superuser", "upsert", "bench@example.com", "only-for-the-bench"]
        subprocess.run([_BIN / "pocketbase", *account, *folders], check=True, capture_output=True)
        return [_BIN / "pocketbase", "serve", "--http", f"127.0.0.1:{self.port}", *folders], None


class Flask(Contender):
    database = "flask.db"

    def launch(self):
        command = [
            _BIN / "gunicorn",
            "--workers",
            2,
            "--bind",
            f"127.0.0.1:{self.port}",
            "bench.speed.flask_peer:app",
        ]
        return command, os.environ | {"DATABASE": str(self.folder / self.database)}


class Echo(Contender):
    def launch(self):
        options = ["--no-access-log", "--no-proxy-headers", "--no-server-header", "--lifespan", "off"]
        return [sys.executable, "-m", "uvicorn", "bench.speed.echo:app", "--port", self.port, *options], None
