"""Intake at a million stored rows against none, and peak memory through uploads and exports."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from bench.console.fill import CORPUS
from gatepost.server.importing.workbooks import Workbook
from harness.smtp import Smtp

from . import load
from .contenders import Gatepost

# The filler's spam is past the default cap, and its pruning is not what is measured here.
KEEP_ALL = {"max_spam_bytes": 10**11}
_MOST_MEGABYTES = 250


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
        server.api() as http,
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
    with Gatepost(full, **KEEP_ALL) as server, server.api() as http, tempfile.TemporaryFile() as file:
        started, first, params = time.perf_counter(), None, {"format": format, "status": "all"}
        with http.stream("GET", "/api/v1/forms/contact/export", params=params) as reply:
            for chunk in reply.raise_for_status().iter_raw():
                first = first or time.perf_counter() - started
                file.write(chunk)
        took, peak, rows = time.perf_counter() - started, server.peak_megabytes(), server.stored()
        print(f"{format}, {rows:,} rows: {file.tell() / 1e6:,.0f} MB in {took:.0f} s", end=", ")
        print(f"the first byte after {first:.1f} s, peak {peak:.0f} MB", flush=True)
        assert peak < _MOST_MEGABYTES
        if format == "xlsx":
            book = Workbook(file, 2**23)
            assert sum(line > 1 for sheet in book.sheets for line, _ in book.records(sheet)) == rows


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
        filling = ["-m", "bench.console.fill", full, "--rows", str(options.rows), "--corpus", options.corpus]
        subprocess.run([sys.executable, *filling], check=True)
        for format in ("jsonl", "csv", "xlsx"):
            export(full, format)
        intake(scratch, full, bodies, options.rounds, options.seconds)


if __name__ == "__main__":
    main()
