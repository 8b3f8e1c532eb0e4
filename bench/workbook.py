"""The server's peak memory through a workbook export, and whether every row is in the file.

python -m bench.workbook [--rows 1000000] [--corpus DIR]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gatepost.server.importing.workbooks import Workbook

from .fill import CORPUS
from .speed.contenders import Gatepost
from .speed.large import KEEP_ALL, client

LIMIT_MB = 250


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--corpus", type=Path, default=CORPUS)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, tempfile.TemporaryFile() as file:
        data = Path(name) / "data"
        filling = ["-m", "bench.fill", data, "--rows", str(options.rows), "--corpus", options.corpus]
        subprocess.run([sys.executable, *filling], check=True)
        with Gatepost(data, **KEEP_ALL) as server, client(server) as http:
            before, started, first = server.peak_megabytes(), time.perf_counter(), None
            with http.stream("GET", "/api/v1/forms/contact/export?format=xlsx&status=all") as reply:
                for chunk in reply.raise_for_status().iter_raw():
                    first = first or time.perf_counter() - started
                    file.write(chunk)
            took, peak = time.perf_counter() - started, server.peak_megabytes()
        print(f"{file.tell() / 1e6:,.0f} MB in {took:.0f} s, the first byte after {first:.1f} s")
        print(f"peak memory: {peak:.0f} MB, from {before:.0f} MB before the export", flush=True)
        book = Workbook(file, 2**23)
        rows = sum(line > 1 for sheet in book.sheets for line, _ in book.records(sheet))
        print(f"rows: {rows:,}, sheets: {len(book.sheets)}")
    sys.exit(rows != options.rows or peak > LIMIT_MB)


if __name__ == "__main__":
    main()
