"""Debian's Postfix as a private instance on loopback. It needs root, openssl and the package postfix.

It has no SMTP client, so it can relay nowhere. Mail for `DOMAIN` goes into one folder.
"""

import email
import email.policy
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from .waiting import free_port, until

DOMAIN = "gatepost.example"
_STOCK = [Path("/usr/share/postfix") / name for name in ("main.cf.debian", "main.cf.tls")]
_SERVICES = """
cleanup unix n - n - 0 cleanup
qmgr unix n - n 300 1 qmgr
tlsmgr unix - - n 1000? 1 tlsmgr
rewrite unix - - n - - trivial-rewrite
bounce unix - - n - 0 bounce
defer unix - - n - 0 bounce
trace unix - - n - 0 bounce
proxymap unix - - n - - proxymap
error unix - - n - - error
retry unix - - n - - error
discard unix - - n - - discard
virtual unix - n n - - virtual
anvil unix - - n - 1 anvil
postlog unix-dgram n - n - 1 postlogd
"""


class Postfix:
    def __init__(self, *mailboxes):
        self.port = free_port()
        self.url = f"smtp://127.0.0.1:{self.port}"
        self._root = root = Path(tempfile.mkdtemp(prefix="gatepost-postfix-"))
        root.chmod(0o755)
        for name, owner in (("etc", "root"), ("queue", "root"), ("data", "postfix"), ("mail", "nobody")):
            (root / name).mkdir()
            shutil.chown(root / name, owner)
        (root / "etc/main.cf").write_text("\n".join(path.read_text() for path in _STOCK))
        (root / "etc/master.cf").write_text(f"127.0.0.1:{self.port} inet n - n - - smtpd{_SERVICES}")
        # As the package ssl-cert makes for a stock installation.
        key, certificate = root / "key.pem", root / "certificate.pem"
        request = ["openssl", "req", "-x509", "-nodes", "-newkey", "rsa:2048", "-subj", "/CN=localhost"]
        subprocess.run([*request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
        self._set(
            smtpd_tls_key_file=key,
            smtpd_tls_cert_file=certificate,
            queue_directory=root / "queue",
            data_directory=root / "data",
            maillog_file=root / "log",
            maillog_file_prefixes=root,
            myhostname=f"mx.{DOMAIN}",
            mydestination="",
            mynetworks="127.0.0.1/32",
            inet_interfaces="127.0.0.1",
            inet_protocols="ipv4",
            alias_maps="",
            default_transport="discard",
            smtpd_peername_lookup="no",
            virtual_mailbox_domains=DOMAIN,
            virtual_mailbox_base=root / "mail",
            virtual_mailbox_maps="inline:{" + ", ".join(f"{name}@{DOMAIN}=box/" for name in mailboxes) + "}",
            virtual_uid_maps="static:65534",
            virtual_gid_maps="static:65534",
        )

    def _run(self, program, *args):
        subprocess.run(
            [f"/usr/sbin/{program}", "-c", self._root / "etc", *args], check=True, capture_output=True
        )

    def _set(self, **values):
        self._run("postconf", "-e", *(f"{name}={value}" for name, value in values.items()))

    def _listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def _start(self):
        self._run("postfix", "start")
        until(self._listening)

    def _stop(self):
        self._run("postfix", "stop")
        until(lambda: not self._listening())

    def restart(self, **values):
        self._stop()
        self._set(**values)
        self._start()

    @property
    def received(self):
        paths = sorted(self._root.glob("mail/box/new/*"), key=lambda path: path.stat().st_mtime_ns)
        return [email.message_from_string(path.read_text(), policy=email.policy.SMTPUTF8) for path in paths]

    def __enter__(self):
        self._start()
        return self

    def __exit__(self, *error):
        self._stop()
        shutil.rmtree(self._root)
