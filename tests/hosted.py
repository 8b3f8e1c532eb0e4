"""A server that is hosted under the path /forms, for a proxy to stand in front of."""

import sys
from contextlib import contextmanager

import pytest

from harness.proxies import Nginx
from harness.server import Server
from harness.waiting import free_port

needs_nginx = pytest.mark.skipif(not Nginx.executable(), reason="nginx is not installed")


@contextmanager
def hosted_server(data):
    """Started as a platform would, with its port in PORT."""
    public, own = free_port(), free_port()
    url = f"http://127.0.0.1:{public}/forms"
    command = (
        "sh",
        "-c",
        'if [ "$1" = serve ]; then set serve; fi; exec "$0" -m gatepost "$@"',
        sys.executable,
    )
    with Server(data, command=command, env={"PORT": str(own)}, public_url=url) as server:
        assert server.port == own
        server.public_port, server.public_url = public, url
        yield server
    assert "Traceback" not in server.output, server.output
