"""Runs deploy/Dockerfile's steps under chroot, for a machine with no container engine. It needs root.

A minimal Debian 12 stands in for `python:3.11-slim`. Make one, and give its folder as the argument:

    debootstrap --variant=minbase --include=python3-venv,python-is-python3,ca-certificates bookworm BASE
"""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path

import httpx

from harness.waiting import free_port, until

ROOT = Path(__file__).parent.parent


class Stage:
    """One FROM of the Dockerfile, as a copy of the base."""

    def __init__(self, base, root):
        subprocess.run(["cp", "-a", base, root], check=True)
        self.root, self.workdir, self.user, self.commands = root, "/", "root", {}
        self.env = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}

    def inside(self, path):
        return self.root / os.path.normpath(Path(self.workdir, path)).lstrip("/")

    def command(self, *words):
        variables = [f"{name}={value}" for name, value in self.env.items()]
        chroot = ["chroot", f"--userspec={self.user}:{self.user}", self.root]
        return [*chroot, "env", "-i", "-C", self.workdir, *variables, *words]


def build(base, folder):
    stages = {}
    text = (ROOT / "deploy/Dockerfile").read_text().replace("\\\n", "")
    for line in (line for line in text.splitlines() if line and not line.startswith("#")):
        print(line, flush=True)
        step, rest = line.split(" ", 1)
        if step == "FROM":
            stage = stages[rest.split()[-1]] = Stage(base, folder / str(len(stages)))
        elif step == "WORKDIR":
            stage.workdir = rest
            stage.inside(".").mkdir(exist_ok=True)
        elif step == "COPY":
            *sources, target = rest.split()
            earlier = stages[sources.pop(0).partition("=")[2]] if sources[0].startswith("--from") else None
            paths = [earlier.inside(source) if earlier else ROOT / source for source in sources]
            subprocess.run(["cp", "-a", *paths, stage.inside(target)], check=True)
        elif step == "RUN":
            subprocess.run(stage.command("sh", "-c", rest), check=True)
        elif step == "ENV":
            stage.env |= dict(pair.split("=") for pair in rest.replace("$PATH", stage.env["PATH"]).split())
        elif step == "USER":
            stage.user = rest
        elif step in ("HEALTHCHECK", "ENTRYPOINT", "CMD"):
            stage.commands[step] = json.loads(rest[rest.index("[") :])
        else:
            assert step == "EXPOSE", f"{step} is not imitated"
    return stage


def serve(stage):
    stage.env["PORT"] = str(free_port())
    stage.env["GATEPOST_PUBLIC_URL"] = url = f"http://127.0.0.1:{stage.env['PORT']}"
    program, health = stage.commands["ENTRYPOINT"], stage.command(*stage.commands["HEALTHCHECK"])
    # There is no network namespace here, so the server is kept to loopback.
    server = subprocess.Popen(stage.command(*program, *stage.commands["CMD"], "--host", "127.0.0.1"))
    try:
        until(lambda: subprocess.run(health, capture_output=True).returncode == 0, 120)
        reply = httpx.post(f"{url}/f/contact", json={"message": "Are you open on Sunday?"}, timeout=60)
        print("The health check passed, and a post was answered with", reply.raise_for_status().text)
        subprocess.run(stage.command(*program, "doctor"))  # It should find that /data is no volume.
    finally:
        server.terminate()
        print("The server stopped with", server.wait(60))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("base", type=Path)
    base = parser.parse_args().base
    with tempfile.TemporaryDirectory(prefix="gatepost-root-") as folder:
        serve(build(base, Path(folder)))
