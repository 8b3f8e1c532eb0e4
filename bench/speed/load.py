"""The load: real messages, sent by wrk from the core that the server does not have."""

import itertools
import json
import os
import random
import subprocess
import time
from pathlib import Path
from urllib.parse import urlencode

from bench.console.fill import messages

SERVER_CORE, LOAD_CORE = sorted(os.sched_getaffinity(0))[:2]
CONNECTIONS = 64
_NAMES = ("Ada Lovelace", "José García", "Mei Chen", "Priya Nair", "Tom Becker", "Amara Okafor")
_starts = itertools.count(0, 500_000)


def write_bodies(corpus: Path, target: Path) -> int:
    """Every real (not spam) message of 200-600 characters, shuffled."""
    texts = {
        row["text"] for row in messages(corpus) if row["label"] == "ham" and 200 <= len(row["text"]) <= 600
    }
    chooser, ordered = random.Random(1), sorted(texts)
    chooser.shuffle(ordered)
    bodies = (urlencode({"name": chooser.choice(_NAMES), "message": text}) for text in ordered)
    target.write_text("\n".join(bodies) + "\n")
    return len(ordered)


def run(port: int, path: str, bodies: Path, seconds: int, *, one_sender: bool = False) -> dict:
    script = Path(__file__).with_name("post.lua")
    command = [
        "taskset",
        "-c",
        str(LOAD_CORE),
        "wrk",
        "-t1",
        f"-c{CONNECTIONS}",
        f"-d{seconds}",
        "--timeout",
        "10",
    ]
    command += ["-s", script, f"http://127.0.0.1:{port}", "--", bodies, path]
    command += ["one" if one_sender else "many", str(next(_starts))]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return json.loads(output.partition("RESULT ")[2])


def measure(server, bodies, seconds, *, one_sender=False):
    """Warm the server up, load it, and count the rows that it stored, or else its replies."""
    run(server.port, server.path, bodies, 1, one_sender=one_sender)
    time.sleep(0.3)
    drain = getattr(server, "drain", lambda: 0)
    drain()
    before, cpu = server.stored(), server.cpu_seconds()
    result = run(server.port, server.path, bodies, seconds, one_sender=one_sender)
    result["seconds"] += drain()  # Until the last delivery has arrived.
    cpu = server.cpu_seconds() - cpu
    if result["errors"] or result["refused"] != (result["replies"] if one_sender else 0):
        raise SystemExit(f"{type(server).__name__} did not answer as it should: {result}")
    count = result["replies"] if before is None or one_sender else server.stored() - before
    rate, cost = count / result["seconds"], cpu / count * 1e6
    return {"rate": rate, "p99": result["p99_ms"], "cpu": cost, "memory": server.peak_megabytes()}
