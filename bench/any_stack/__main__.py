"""`python -m bench.any_stack [clients] [wordpress] [php] [nextjs]`; with no name, all of them.

They need Node, and Debian's `wordpress wordpress-theme-twentytwentyone php-cli php-mysql mariadb-server`.
"""

import argparse
import tempfile
from pathlib import Path

from harness.server import Server

from . import clients, examples, wordpress

CHECKS = {"clients": clients.run, "wordpress": wordpress.run, "php": examples.php, "nextjs": examples.nextjs}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CHECKS), help=", ".join(CHECKS))
    parser.add_argument("--keep", type=Path, help="a folder in which installed packages outlast the run")
    options = parser.parse_args()
    if unknown := set(options.names) - set(CHECKS):
        parser.error(f"there is no check {unknown.pop()!r}")
    with tempfile.TemporaryDirectory() as temporary, Server(Path(temporary) / "data") as server:
        for name in options.names:
            folder = (options.keep or Path(temporary)).resolve() / name
            folder.mkdir(parents=True, exist_ok=True)
            CHECKS[name](server, folder)
        assert "Traceback" not in server.output, server.output


main()
