"""A forward proxy on loopback, which speaks HTTP, CONNECT and SOCKS5 on one port."""

import select
import socket
import socketserver
import threading
from urllib.parse import urlsplit


class OutboundProxy(socketserver.ThreadingTCPServer):
    """Whatever host it is asked for, it connects to that port of 127.0.0.1, so no packet leaves."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"127.0.0.1:{self.server_address[1]}"
        self.url = f"http://{self.address}"
        self.asked = []
        """`host:port` of each connection."""
        self.heads = []
        self.refuse = False

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


class _Handler(socketserver.BaseRequestHandler):
    def handle(self):
        client, first = self.request, self.request.recv(65536)
        if first[:1] == b"\x05":
            client.sendall(b"\x05\x00")
            asked = client.recv(512)
            host = socket.inet_ntoa(asked[4:8]) if asked[3] == 1 else asked[5:-2].decode()
            target = f"{host}:{int.from_bytes(asked[-2:])}"
            greeting, forward = b"\x05\x00\x00\x01" + bytes(6), b""
        else:
            self.server.heads.append(first.partition(b"\r\n\r\n")[0].decode())
            method, target, _ = self.server.heads[-1].split(" ", 2)
            if method == "CONNECT":
                greeting, forward = b"HTTP/1.1 200 Connection established\r\n\r\n", b""
            else:
                target = urlsplit(target).netloc
                greeting, forward = b"", first.replace(f"http://{target}".encode(), b"", 1)
        self.server.asked.append(target)
        if self.server.refuse:
            client.sendall(b"HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n")
            return
        with socket.create_connection(("127.0.0.1", int(target.rpartition(":")[2]))) as receiver:
            client.sendall(greeting)
            receiver.sendall(forward)
            _relay(client, receiver)


def _relay(one, other):
    try:
        while ready := select.select([one, other], [], [], 30)[0]:
            if not (data := ready[0].recv(65536)):
                return
            (other if ready[0] is one else one).sendall(data)
    except OSError:
        pass
