"""Runs the `gatepost` command in a child, and again whenever that is killed.

The code and the content model are loaded once, before the first fork, which makes a restart several times
quicker. Each child opens the database, migrates and recovers by itself, as any new process would.
"""

import os
import signal
import sys
from importlib import import_module

from gatepost import cli
from gatepost.backends.http.certificates import tls_context
from gatepost.engine import content

_PRELOADED = (
    "gatepost.server.cli.serve",
    "gatepost.backends.http.client",
    "alembic.command",
    "pydantic.v1",
    "uvloop",
)


def main():
    for module in _PRELOADED:
        import_module(module)
    content.warm()
    tls_context()
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # It comes to the whole group, and the child answers it.
    while child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status != -signal.SIGKILL:
            sys.exit(status)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    cli.main()


if __name__ == "__main__":
    main()
