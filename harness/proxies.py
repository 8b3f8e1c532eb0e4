"""Debian's nginx, Caddy and PgBouncer, each on a loopback port of its own."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

from .waiting import free_port, until

DEPLOY = Path(__file__).parent.parent / "deploy"


class Program:
    """Subclasses define `configure(folder)`, which writes their files and returns their arguments."""

    name = ""

    def __init__(self, port=None):
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    @classmethod
    def executable(cls):
        return shutil.which(cls.name, path=f"{os.environ['PATH']}:/usr/sbin")

    def __enter__(self):
        self._folder = folder = Path(tempfile.mkdtemp(prefix=f"gatepost-{self.name}-"))
        command = [self.executable(), *self.configure(folder)]
        user = "nobody" if os.geteuid() == 0 else None
        if user:
            shutil.chown(folder, user)
        with (folder / "log").open("w") as log:
            self._process = subprocess.Popen(
                command, user=user, cwd=folder, env={"HOME": str(folder)}, stdout=log, stderr=log
            )
        until(self._listens)
        return self

    def _listens(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def __exit__(self, *error):
        self._process.terminate()
        self._process.wait(30)
        shutil.rmtree(self._folder)


class Nginx(Program):
    """Serves Gatepost under /forms, with the location block of `deploy/nginx.conf`, and nothing else."""

    name = "nginx"

    def __init__(self, upstream, *, port=None, strip=False):
        super().__init__(port)
        self._target = upstream + ("/" if strip else "")

    def configure(self, folder):
        block = re.search(r"location / (\{.*?\})", (DEPLOY / "nginx.conf").read_text(), re.DOTALL)[1]
        temporary = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        (folder / "nginx.conf").write_text(
            f"""daemon off; pid {folder}/pid; events {{}}
            http {{
                {" ".join(f"{kind}_temp_path {folder}/{kind};" for kind in temporary)}
                access_log off;
                server {{
                    listen 127.0.0.1:{self.port};
                    location / {{ return 418; }}
                    location /forms/ {block.replace("http://gatepost", self._target)}
                }}
            }}"""
        )
        return ["-e", "stderr", "-c", folder / "nginx.conf"]


class Caddy(Program):
    """Runs `deploy/Caddyfile`, without certificates or the admin endpoint."""

    name = "caddy"

    def __init__(self, upstream, *, port=None):
        super().__init__(port)
        self._upstream = urlsplit(upstream).netloc

    def configure(self, folder):
        site = (DEPLOY / "Caddyfile").read_text().replace("127.0.0.1:8080", self._upstream)
        site = site.replace("forms.example.com {", f"{self.url} {{\n\tbind 127.0.0.1")
        (folder / "Caddyfile").write_text("{\n\tadmin off\n\tauto_https off\n}\n" + site)
        return ["run", "--config", folder / "Caddyfile", "--adapter", "caddyfile"]


class PgBouncer(Program):
    """In transaction mode, and handing out its sessions in turn, so that no client keeps one by luck."""

    name = "pgbouncer"

    def __init__(self, database_url):
        super().__init__()
        self._direct = urlsplit(database_url)
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}{self._direct.path}"

    def configure(self, folder):
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self._direct.port} user=postgres\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 4\nserver_round_robin = 1\n"
        )
        return [folder / "pgbouncer.ini"]
