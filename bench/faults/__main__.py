"""Break a real server on loopback, and print what its senders saw. It exits with 1 if a promise is broken."""

import argparse
import tempfile
import time
from pathlib import Path

from . import floods, kills, nodes, outages, servers

RUNS = {
    "kill": kills.one_server,
    "cluster": kills.cluster,
    "outages": outages.outages,
    "neighbour": floods.neighbour,
    "senders": floods.senders,
    "addresses": floods.addresses,
    "flood": floods.flood,
    "nodes": nodes.compare,
}
_MOST_MEGABYTES = 350

parser = argparse.ArgumentParser(prog="python -m bench.faults", description=__doc__)
parser.add_argument("runs", nargs="*", help=f"any of {', '.join(RUNS)}; all by default")
parser.add_argument("--kills", type=int, default=200, help="in `kill`; `cluster` has a tenth as many")
parser.add_argument("--posts", type=int, default=1_000_000, help="in `addresses` and `flood`")
parser.add_argument("--minutes", type=float, default=30, help="when `flood` ends short of its posts")
parser.add_argument("--seconds", type=float, default=10, help="of each steady load")
options = parser.parse_args()
names = options.runs or RUNS
if unknown := set(names) - set(RUNS):
    parser.error(f"there is no run {unknown.pop()}")
for name in names:
    print(f"== {name}", flush=True)
    started = time.monotonic()
    servers.peaks.clear()
    with tempfile.TemporaryDirectory(prefix="gatepost-faults-") as folder:
        RUNS[name](Path(folder), options)
    peak, took = max(servers.peaks), time.monotonic() - started
    print(f"Peak memory of a process: {peak:.0f} MB. The run took {took:.0f} s", flush=True)
    assert peak < _MOST_MEGABYTES
