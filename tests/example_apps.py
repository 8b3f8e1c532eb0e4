"""The applications in `examples/`, each on its own framework's server."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager

import httpx

from harness.waiting import free_port, until
from tests.integrations.common import ROOT, SECRET

COMMANDS = {
    "django": "app.py runserver --noreload 127.0.0.1:{}",
    "flask": "-m flask run --port {}",
    "fastapi": "-m uvicorn app:app --no-proxy-headers --no-access-log --port {}",
}


class App:
    def __init__(self, name, url, output):
        self.name, self.url, self._output = name, url, output
        self._seen = 0

    def delivered(self):
        """What the view has printed since the last call."""
        lines = [line for line in self._output.read_text().splitlines() if line.startswith("{")]
        new, self._seen = lines[self._seen :], len(lines)
        return list(map(json.loads, new))


@contextmanager
def running_example(name, folder):
    port, output = free_port(), folder / "output"
    command = [sys.executable, *COMMANDS[name].format(port).split()]
    env = os.environ | {"SECRET_KEY": SECRET}
    with output.open("w") as log:
        process = subprocess.Popen(command, cwd=ROOT / "examples" / name, env=env, stdout=log, stderr=log)

    def answers():
        assert process.poll() is None, output.read_text()
        try:
            return httpx.get(f"http://127.0.0.1:{port}/thanks", trust_env=False, verify=False)
        except httpx.TransportError:
            return False

    try:
        until(answers, 90)
        yield App(name, f"http://127.0.0.1:{port}", output)
    finally:
        process.terminate()
        process.wait(30)
    assert "Traceback" not in output.read_text()
