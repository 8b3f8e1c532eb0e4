"""Post real corpus rows to a server over HTTP, and check that every success is in the export, intact."""

import argparse
import json
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

from bench.console.fill import CORPUS, messages
from harness.server import Server

ENCODINGS = (
    lambda fields: {"data": fields},
    lambda fields: {"json": fields},
    lambda fields: {"files": {name: (None, value) for name, value in fields.items()}},
)
FIELDS = {"name": "name", "subject": "subject", "url": "website", "text": "message"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, default=CORPUS)
    parser.add_argument("--rows", type=int, default=2000)
    parser.add_argument("--gatepost", help="The command of an installed package. Default: this checkout.")
    options = parser.parse_args()

    command = [options.gatepost] if options.gatepost else [sys.executable, "-m", "gatepost"]
    statuses, sent = Counter(), {}
    with tempfile.TemporaryDirectory() as scratch, Server(Path(scratch) / "data", command=command) as server:
        form = server.form()
        for index, row in enumerate(random.Random(1).sample(messages(options.corpus), options.rows)):
            fields = {name: row[key] for key, name in FIELDS.items() if key in row}
            reply = form.post(**ENCODINGS[index % len(ENCODINGS)](fields))
            statuses[reply.status_code] += 1
            if reply.status_code == 200:
                sent[reply.json()["id"]] = fields
        exported = [json.loads(line) for line in form.export("jsonl", status="all").content.splitlines()]

    intact = sum(item["fields"] == sent.get(item["id"]) for item in exported)
    print(f"replies by status: {dict(statuses)}")
    print(f"successes {len(sent)}, exported {len(exported)}, intact {intact}")
    print(f"stored as: {dict(Counter(item['status'] for item in exported))}")
    sys.exit(not (intact == len(sent) == len(exported) and max(statuses) < 500))


if __name__ == "__main__":
    main()
