"""What the checks share: a form with its checker's key, two texts, and running a program for a while."""

import os
import signal
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

from harness.waiting import until

ROOT = Path(__file__).parents[2]
REAL = "I've tried the second recipe, and it's \"just right\". Does it keep in the freezer?"
SPAM = "Buy cheap backlinks now! We guarantee first page Google ranking with our SEO services: http://seo.example/buy"
NPM_INSTALL = ["npm", "install", "--no-audit", "--no-fund", "--ignore-scripts", "--silent"]


def form_and_key(server, **values):
    form = server.form(**values)
    made = server.api.post("/keys", json={"name": "site", "role": "checker", "form": form.slug})
    return form, made.raise_for_status().json()["key"]


@contextmanager
def running(command, log, port, **options):
    """Run a program that listens on a loopback port, with its output in the file `log`."""

    def listening():
        assert process.poll() is None, log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True, **options)
    try:
        until(listening, 120)
        yield f"http://127.0.0.1:{port}"
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGTERM)
        process.wait(60)
