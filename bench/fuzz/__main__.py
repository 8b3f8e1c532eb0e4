"""Fuzz our own parsers with atheris, one at a time.

python -m bench.fuzz [TARGET ...] [--seconds 180] [--keep DIR]

A parser may refuse its input with our own error. Any other exception, a result that cannot be stored, a
run of over 20 seconds or over 2 GB of memory is a finding, and its input is saved under --keep.
"""

import argparse
import logging
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from .inputs import SEEDS, WORDS

_WATCHED = [
    *(f"gatepost.engine.{name}" for name in ("gates", "names", "signals", "tokens")),
    *(f"gatepost.server.{name}" for name in ("backup", "importing", "parsing", "web.public")),
    *("dateutil", "python_multipart"),
]


def fuzz_here(name, folder, seconds):
    """libFuzzer ends the process when it has finished."""
    import atheris

    logging.disable(logging.WARNING)

    with atheris.instrument_imports(include=_WATCHED):
        from . import targets

        run, seeds = getattr(targets, f"{name}_target")(folder / "data"), SEEDS[name]
        seeds = seeds(folder / "seeding") if callable(seeds) else seeds
        for seed in seeds:
            run(seed)
    corpus = folder / "corpus"
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    words = folder / "words"
    words.write_text("".join('"' + "".join(f"\\x{byte:02x}" for byte in word) + '"\n' for word in WORDS))
    flags = f"-max_total_time={seconds} -timeout=20 -rss_limit_mb=2048 -print_final_stats=1".split()
    atheris.Setup([sys.argv[0], str(corpus), f"-dict={words}", f"-artifact_prefix={folder}/", *flags], run)
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("targets", nargs="*", help=", ".join(SEEDS))
    parser.add_argument("--seconds", type=int, default=180, help="for each target")
    parser.add_argument(
        "--keep", type=Path, help="for corpora, logs and findings; a later run goes on from it"
    )
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.targets) - set(SEEDS):
        parser.error(f"no such target: {', '.join(unknown)}")
    keep = options.keep or Path(tempfile.mkdtemp(prefix="gatepost-fuzz-"))
    if options.here:
        fuzz_here(options.targets[0], keep / options.targets[0], options.seconds)
    failed = False
    for name in options.targets or SEEDS:
        (keep / name).mkdir(parents=True, exist_ok=True)
        log = keep / name / "log"
        command = ["-m", "bench.fuzz", name, "--here", f"--seconds={options.seconds}", f"--keep={keep}"]
        with log.open("w") as out:
            code = subprocess.run([sys.executable, *command], stdout=out, stderr=out).returncode
        done = re.search(r"Done (\d+) runs in (\d+) second", log.read_text(errors="replace"))
        if code or not done:
            failed = True
            print(f"{name}: FAILED, see {log}", flush=True)
        else:
            print(f"{name}: {int(done[1]):,} runs in {done[2]} s, nothing found", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
