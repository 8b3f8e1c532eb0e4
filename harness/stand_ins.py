"""Stand-ins on loopback for a DNS resolver, and for the errors of S3 that moto does not give."""

import socketserver
import threading

import dns.message
import dns.rcode
import dns.rrset

from .http import Loopback


class Dns:
    """Answers from `records`, which maps a name to its TXT records. While `silent`, it answers nothing."""

    def __init__(self):
        self.records = {}
        self.silent = False

    def _answer(self, wire):
        query = dns.message.from_wire(wire)
        reply, name = dns.message.make_response(query), query.question[0].name
        if texts := self.records.get(name.to_text(omit_final_dot=True)):
            reply.answer.append(dns.rrset.from_text(name, 60, "IN", "TXT", *(f'"{text}"' for text in texts)))
        else:
            reply.set_rcode(dns.rcode.NXDOMAIN)
        return reply.to_wire()

    def __enter__(self):
        outer = self

        class Handler(socketserver.BaseRequestHandler):
            def handle(self):
                wire, connection = self.request
                if not outer.silent:
                    connection.sendto(outer._answer(wire), self.client_address)

        self._server = socketserver.UDPServer(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self._server.server_address[1]}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()


class StrictS3(Loopback):
    """A bucket, as seen by a key without `s3:ListBucket`. `errors` maps a method to (status, code)."""

    TOKEN = "a-session-token"

    def __init__(self):
        self.objects = {}
        self.errors = {}

    def start(self):
        super().start()
        handler = self._server.RequestHandlerClass
        handler.do_PUT = handler.do_DELETE = handler.respond
        self.env = {
            "AWS_ENDPOINT_URL": self.url,
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_SESSION_TOKEN": self.TOKEN,
            "AWS_REGION": "us-east-1",
            "NO_PROXY": "127.0.0.1",
        }
        return self

    def answer(self, method, path, headers, body):
        if method in self.errors:
            return self._error(*self.errors[method], headers)
        if method == "PUT":
            self.objects[path] = body
            return 200, {"etag": '"1"'}, b""
        if method != "GET":
            return 204, {}, b""
        if path not in self.objects:
            return self._error(403, "AccessDenied", headers)
        return 200, {"etag": '"1"', "last-modified": "Mon, 01 Jan 2024 00:00:00 GMT"}, self.objects[path]

    def _error(self, status, code, headers):
        # S3 quotes the signed request when it refuses a signature.
        quoted = f"<CanonicalRequest>{headers.get('x-amz-security-token')}</CanonicalRequest>"
        error = f"<Error><Code>{code}</Code><Message>Refused.</Message>{quoted}</Error>"
        return status, {}, f'<?xml version="1.0" encoding="UTF-8"?>\n{error}'.encode()
