"""Intake at a million stored rows against none, and peak memory through an upload and an export."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import httpx

from bench.fill import CORPUS
from harness.server import ADMIN_TOKEN
from harness.smtp import Smtp

from . import load
from .contenders import Gatepost

# The filler's spam is past the default cap, and its pruning is not what is measured here.
KEEP_ALL = {"max_spam_bytes": 10**11}


def client(server):
    headers = {"authorization": f"Bearer {ADMIN_TOKEN}"}
    return httpx.Client(
        base_url=f"http://127.0.0.1:{server.port}", headers=headers, timeout=600, trust_env=False
    )


def intake(scratch, full, bodies, rounds, seconds):
    rates = {"none": [], "full": []}
    for round in range(rounds):
        for name, folder in (("none", scratch / f"empty-{round}"), ("full", full)):
            with Gatepost(folder, **KEEP_ALL) as server:
                rates[name].append(load.measure(server, bodies, seconds)["rate"])
    none, many = median(rates["none"]), median(rates["full"])
    print(f"intake: {none:,.0f} a second when empty, {many:,.0f} when full ({many / none:.0%})")


def upload(scratch, megabytes):
    with (
        Smtp() as smtp,
        Gatepost(scratch / f"upload-{megabytes}", smtp_url=smtp.url) as server,
        client(server) as http,
    ):
        http.patch("/api/v1/forms/contact", json={"notify": ["owner@example.com"]}).raise_for_status()
        http.post(
            "/f/contact", files={"file": ("large.bin", os.urandom(megabytes * 2**20))}
        ).raise_for_status()
        attached = len(list(smtp.wait("owner@example.com").iter_attachments()))
        (item,) = http.get("/api/v1/forms/contact/submissions").json()["items"]
        assert len(http.get(item["files"][0]["url"]).content) == megabytes * 2**20
        how = "attached" if attached else "linked"
        print(
            f"{megabytes} MB upload, {how} in the mail and downloaded: peak {server.peak_megabytes():.0f} MB"
        )


def export(full, format):
    with Gatepost(full, **KEEP_ALL) as server, client(server) as http:
        started, params = time.perf_counter(), {"format": format, "status": "all"}
        with http.stream("GET", "/api/v1/forms/contact/export", params=params) as reply:
            size = sum(map(len, reply.raise_for_status().iter_raw()))
        took, peak = time.perf_counter() - started, server.peak_megabytes()
        print(f"{format}, {server.stored():,} rows: {size / 1e6:,.0f} MB in {took:.0f} s, peak {peak:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, default=CORPUS)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=int, default=10)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        full, bodies = scratch / "full", scratch / "bodies"
        for megabytes in (25, 10):
            upload(scratch, megabytes)
        load.write_bodies(options.corpus, bodies)
        filling = ["-m", "bench.fill", full, "--rows", str(options.rows), "--corpus", options.corpus]
        subprocess.run([sys.executable, *filling], check=True)
        for format in ("jsonl", "csv"):
            export(full, format)
        intake(scratch, full, bodies, options.rounds, options.seconds)


if __name__ == "__main__":
    main()
