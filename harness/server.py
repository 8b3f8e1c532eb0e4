"""`gatepost serve` as a process of its own, and a client for it."""

import itertools
import os
import re
import secrets
import signal
import ssl
import subprocess
import sys
from contextlib import suppress

import httpx

from .waiting import until

ADMIN_TOKEN = "the-tests-admin-token"
_COMMAND = (sys.executable, "-m", "gatepost")
_NO_ROOTS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
_addresses = itertools.count(1)


def fresh_address():
    """A visitor's address for X-Forwarded-For that no other test has used. Nothing connects to it."""
    return f"2001:db8:{next(_addresses):x}::1"


def http_client(base_url="", **options):
    """For plain HTTP. By default each client would spend 25 ms on loading root certificates."""
    return httpx.Client(base_url=base_url, timeout=60, trust_env=False, verify=_NO_ROOTS, **options)


def environment(data_dir, **settings):
    """Settings are given by their names in lower case, and None leaves one out."""
    settings = {"data_dir": data_dir, "admin_token": ADMIN_TOKEN, "trusted_proxies": "127.0.0.1", **settings}
    clean = {name: value for name, value in os.environ.items() if not name.startswith("GATEPOST_")}
    return clean | {f"GATEPOST_{name.upper()}": str(v) for name, v in settings.items() if v is not None}


class Server:
    launcher = None
    """The tests set a `forking.Launcher` here. The benchmarks measure processes that start from nothing."""

    def __init__(self, data_dir, *, args=(), env=None, command=_COMMAND, fork=True, **settings):
        """With `fork=False` or another `command`, each process is started as a user would start it."""
        if not fork or command != _COMMAND:
            self.launcher = None
        self.data_dir = data_dir
        self.env = environment(data_dir, **settings) | (env or {})
        self.args = list(args)
        self.command = list(command)
        self.port = 0
        self.process = None
        self._log = data_dir.with_name(f"{data_dir.name}-{secrets.token_hex(3)}.log")

    def start(self):
        """Start, or start again on the same port."""
        with self._log.open("w") as log:
            args = ["serve", "--port", str(self.port), *self.args]
            options = {"env": self.env, "cwd": self._log.parent, "stdout": log, "stderr": log}
            if self.launcher:
                self.process = self.launcher.start(args, **options)
            else:
                self.process = subprocess.Popen([*self.command, *args], start_new_session=True, **options)

        def announced():
            assert self.process.poll() is None, self.output
            return re.search(r"listening on (http://127.0.0.1:(\d+))", self.output)

        match = until(announced, 90)
        self.url, self.port = match[1], int(match[2])
        self.http = http_client(self.url)
        auth = {"authorization": f"Bearer {ADMIN_TOKEN}"}
        self.api = http_client(f"{self.url}/api/v1", headers=auth)
        try:
            self.http.get("/healthz")
        except httpx.HTTPError:
            self.stop(signal.SIGKILL)
            raise AssertionError(self.output) from None
        return self

    def stop(self, how=signal.SIGTERM):
        self.http.close()
        self.api.close()
        if self.process.poll() is None:
            with suppress(ProcessLookupError):  # A fork's exit is reported a moment after it happens.
                os.killpg(self.process.pid, how)
        return self.process.wait(60)

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()

    @property
    def output(self):
        return self._log.read_text()

    def cli(self, *args, check=True, **options):
        if self.launcher:
            done = self.launcher.run(args, env=self.env, **options)
        else:
            done = subprocess.run(
                [*self.command, *args], env=self.env, capture_output=True, text=True, **options
            )
        assert not check or done.returncode == 0, done.stderr
        return done

    def form(self, **values):
        """Create a form, with a slug of its own unless one is given."""
        reply = self.api.post("/forms", json={"slug": f"f{secrets.token_hex(5)}", **values})
        assert reply.status_code == 201, reply.text
        return Form(self, reply.json())


class Form:
    def __init__(self, server, created):
        self.server = server
        self.created = created
        self.slug = created["slug"]
        self.path = f"/f/{self.slug}"
        self.url = server.url + self.path

    def post(self, data=None, *, ip=None, headers=None, path=None, **options):
        """Each post comes from a new address unless `ip` is given."""
        headers = {"x-forwarded-for": ip or fresh_address(), **(headers or {})}
        return self.server.http.post(path or self.path, data=data, headers=headers, **options)

    def _get(self, suffix="", **params):
        reply = self.server.api.get(f"/forms/{self.slug}{suffix}", params=params)
        assert reply.status_code == 200, reply.text
        return reply

    def submissions(self, status="all"):
        """Newest first."""
        items, more = [], {}
        while True:
            page = self._get("/submissions", status=status, limit=1000, **more).json()
            items += page["items"]
            if not page["next_cursor"]:
                return items
            more = {"cursor": page["next_cursor"]}

    def only(self, status="all"):
        (submission,) = self.submissions(status)
        return submission

    def events(self):
        return self._get("/events").json()["items"]

    def export(self, format, **params):
        return self._get("/export", format=format, **params)

    def read(self):
        return self._get().json()

    def warnings(self):
        return {warning["kind"]: warning for warning in self.read()["warnings"]}

    def update(self, **changes):
        reply = self.server.api.patch(f"/forms/{self.slug}", json=changes)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def label(self, id, label):
        reply = self.server.api.post(f"/submissions/{id}/label", json={"label": label})
        assert reply.status_code == 200, reply.text
        return reply.json()

    def deliveries(self, id):
        return self.server.api.get(f"/submissions/{id}").json()["deliveries"]

    def settled(self, id):
        """The submission's deliveries, once none is pending."""
        until(lambda: all(delivery["state"] != "pending" for delivery in self.deliveries(id)))
        return self.deliveries(id)
