"""The deployment files, where a host is known to refuse or break the usual way."""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from harness.http import Loopback
from harness.outbound_proxy import OutboundProxy
from harness.proxies import DEPLOY

_CONNECT = """
import os, sys, psycopg
if os.geteuid() == 0:
    os.setuid(65534)
try:
    psycopg.connect(host="127.0.0.1", port=sys.argv[1], user="me", sslmode="require", gssencmode="disable")
except psycopg.OperationalError as error:
    print(error)
"""


def test_the_image_declares_no_volume_since_railway_refuses_one():
    assert not re.search(r"^VOLUME", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)


def test_the_images_health_check_ignores_the_proxy_variables():
    class Healthy(Loopback):
        def answer(self, method, path, headers, body):
            return 200, {}, b""

    command = re.search(r"^  CMD (.*)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)[1]
    _, *arguments = json.loads(command)
    with Healthy() as server, OutboundProxy() as proxy:
        env = {"PORT": str(server.port), "HTTP_PROXY": proxy.url, "http_proxy": proxy.url}
        subprocess.run([sys.executable, *arguments], env=env, check=True)
    assert proxy.asked == []


@pytest.mark.parametrize("units_home", [False, True])
def test_libpq_starts_tls_with_the_units_home_and_not_with_a_protected_one(units_home):
    unit = (DEPLOY / "gatepost.service").read_text()
    with tempfile.TemporaryDirectory() as folder, socket.create_server(("127.0.0.1", 0)) as postgres:
        root = Path(folder)
        root.chmod(0o755)
        (root / "home").mkdir(mode=0)  # As ProtectHome leaves it.
        home = re.search(r"^Environment=HOME=/(.*)", unit, re.MULTILINE)[1] if units_home else "home/gatepost"
        command = [sys.executable, "-c", _CONNECT, str(postgres.getsockname()[1])]
        client = subprocess.Popen(
            command, env=os.environ | {"HOME": str(root / home)}, stdout=subprocess.PIPE
        )
        postgres.settimeout(60)
        with postgres.accept()[0] as connection:
            connection.recv(8)
            connection.sendall(b"S")  # PostgreSQL's yes to TLS.
            began_handshake = connection.recv(1) == b"\x16"
        output = client.communicate()[0].decode()
    assert began_handshake is units_home
    assert ("Permission denied" in output) is not units_home
