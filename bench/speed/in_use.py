"""Gatepost as it is really run: with labels and a destination, or on PostgreSQL and Redis.

Receivers, the database server and Redis run on the load's core.
"""

import contextlib
import random
import sqlite3
import subprocess
import sys
import time

import psutil
import psycopg

from bench.console.fill import CORPUS, messages
from harness.engines import Postgres, Redis
from harness.server import fresh_address
from harness.waiting import free_port, until

from .contenders import Gatepost
from .load import LOAD_CORE

SPAM_LABELS, LEGIT_LABELS = 70, 30
_NGINX = """daemon off; master_process off; pid {folder}/nginx.pid; error_log {folder}/nginx.log; events {{}}
http {{ access_log off; keepalive_requests 100000; server {{ listen 127.0.0.1:{port}; return 204; }} }}"""


@contextlib.contextmanager
def on_load_core(*command):
    process = subprocess.Popen(["taskset", "-c", str(LOAD_CORE), *map(str, command)])
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


class InUse(Gatepost):
    """A form with 100 labels and a webhook to nginx. A post counts once it is stored and delivered."""

    corpus = CORPUS

    def __enter__(self):
        self._stack = contextlib.ExitStack()
        destination = self.start_receiver(free_port())
        super().__enter__()
        with self.api() as http:
            for row, label in self._examples():
                sender = {"x-forwarded-for": fresh_address()}
                id = http.post(self.path, data={"message": row["text"]}, headers=sender).json()["id"]
                http.post(f"/api/v1/submissions/{id}/label", json={"label": label}).raise_for_status()
            http.patch("/api/v1/forms/contact", json=destination).raise_for_status()
        return self

    def __exit__(self, *error):
        super().__exit__(*error)
        self._stack.close()

    def start_receiver(self, port):
        """Returns the form's settings that lead to it."""
        (self.folder / "nginx.conf").write_text(_NGINX.format(folder=self.folder, port=port))
        self._stack.enter_context(on_load_core("nginx", "-c", self.folder / "nginx.conf"))
        self.settings["outbound_allow"] = "127.0.0.1"
        return {"webhooks": [f"http://127.0.0.1:{port}/"]}

    def _examples(self):
        rows = [row for row in messages(self.corpus) if 200 <= len(row["text"]) <= 600]
        random.Random(2).shuffle(rows)
        spam, real = ([row for row in rows if row["label"] == label] for label in ("spam", "ham"))
        return [(row, "spam") for row in spam[:SPAM_LABELS]] + [(row, "legit") for row in real[:LEGIT_LABELS]]

    def _scalar(self, query):
        with contextlib.closing(sqlite3.connect(self.folder / self.database)) as connection:
            return connection.execute(query).fetchone()[0]

    def drain(self):
        started = time.monotonic()
        until(
            lambda: not self._scalar("SELECT EXISTS (SELECT 1 FROM deliveries WHERE state = 'pending')"), 900
        )
        return time.monotonic() - started

    def stored(self):
        return self._scalar("SELECT count(*) FROM deliveries WHERE state = 'sent'")


class InUseByMail(InUse):
    """The same with one recipient, whose SMTP server throws the mail away."""

    def start_receiver(self, port):
        sink = ("-m", "aiosmtpd", "-n", "-l", f"127.0.0.1:{port}", "-c", "aiosmtpd.handlers.Sink")
        self._stack.enter_context(on_load_core(sys.executable, *sink))
        self.settings["smtp_url"] = f"smtp://127.0.0.1:{port}"
        return {"notify": ["owner@example.com"]}


class OnPostgres(Gatepost):
    """A new form, on PostgreSQL and Redis."""

    def __enter__(self):
        self._stack, bench = contextlib.ExitStack(), psutil.Process()
        cores = bench.cpu_affinity()
        bench.cpu_affinity([LOAD_CORE])  # The engines inherit it.
        postgres, redis = self._stack.enter_context(Postgres()), self._stack.enter_context(Redis())
        bench.cpu_affinity(cores)
        self.settings |= {"database_url": postgres.database(), "redis_url": redis.url}
        return super().__enter__()

    def __exit__(self, *error):
        super().__exit__(*error)
        self._stack.close()

    def stored(self):
        with psycopg.connect(self.settings["database_url"]) as connection:
            return connection.execute("SELECT count(*) FROM submissions").fetchone()[0]
