"""Stored posts a second, side by side and interleaved. Needs wrk, nginx, two cores and the `bench` group."""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

from bench.console.fill import CORPUS

from . import load
from .contenders import Echo, Flask, Gatepost, PocketBase, Unfiltered
from .in_use import InUse, InUseByMail, OnPostgres

RUNS = {
    "in-use": (InUse, False),
    "by-mail": (InUseByMail, False),
    "new": (Gatepost, False),
    "unfiltered": (Unfiltered, False),
    "postgres": (OnPostgres, False),
    "PocketBase": (PocketBase, False),
    "Flask": (Flask, False),
    "echo": (Echo, False),
    "rate-limited": (Gatepost, True),
}
RATIOS = (
    *((name, "PocketBase") for name in ("in-use", "by-mail", "new", "unfiltered")),
    ("new", "Flask"),
    ("postgres", "new"),
    ("rate-limited", "echo"),
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, default=CORPUS)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--only", nargs="+", choices=RUNS, default=list(RUNS))
    options = parser.parse_args()
    InUse.corpus = options.corpus

    results = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        bodies = Path(scratch) / "bodies"
        print(f"{load.write_bodies(options.corpus, bodies):,} messages, {load.CONNECTIONS} connections")
        for round in range(options.rounds):
            for name in options.only:
                kind, one_sender = RUNS[name]
                with kind(Path(scratch) / f"{name}-{round}") as server:
                    results[name].append(load.measure(server, bodies, options.seconds, one_sender=one_sender))

    rates = {name: median(run["rate"] for run in runs) for name, runs in results.items()}
    print("| | a second | range | worst p99, ms | CPU each, µs | peak MB |\n|---|--:|--:|--:|--:|--:|")
    for name, runs in results.items():
        each, p99, cpu, memory = ([run[key] for run in runs] for key in ("rate", "p99", "cpu", "memory"))
        cells = [name, f"{rates[name]:,.0f}", f"{min(each):,.0f}-{max(each):,.0f}"]
        cells += [f"{figure:.0f}" for figure in (max(p99), median(cpu), max(memory))]
        print(f"| {' | '.join(cells)} |")
    for ours, theirs in RATIOS:
        if ours in rates and theirs in rates:
            print(f"{ours} / {theirs}: {rates[ours] / rates[theirs]:.2f}")


if __name__ == "__main__":
    main()
