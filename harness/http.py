"""Small HTTP servers: a webhook receiver, and a stand-in for the CAPTCHA vendors."""

import json
import secrets
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

from .waiting import until


class Loopback:
    """Subclasses define `answer(method, path, headers, body)`, which returns (status, headers, body)."""

    host, port = "127.0.0.1", 0

    def start(self):
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def respond(self):
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                sent = {name.lower(): value for name, value in self.headers.items()}
                status, headers, content = outer.answer(self.command, self.path, sent, body)
                self.send_response(status)
                for name, value in {"content-length": len(content), **headers}.items():
                    self.send_header(name, str(value))
                with suppress(ConnectionError):  # The client may have given up on a slow answer.
                    self.end_headers()
                    self.wfile.write(content)

            do_GET = do_POST = respond

            def log_message(self, *args):
                pass

        class Listener(ThreadingHTTPServer):
            request_queue_size = 128

        self._server = Listener((self.host, self.port), Handler)
        self.port = self._server.server_port
        self.url = f"http://{self.host}:{self.port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def stop(self):
        self._server.shutdown()
        self._server.server_close()

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()


class Hook:
    def __init__(self, url):
        self.url = url
        self.calls = []
        """(headers, body) of each call."""
        self.replies = []
        """(status, headers) and perhaps a body for the next calls; after them the answer is 200."""
        self.open = threading.Event()
        """Clear it to make the receiver hang."""
        self.open.set()

    def wait(self, count=1):
        until(lambda: len(self.calls) >= count)
        return self.calls[count - 1]


class Receiver(Loopback):
    def __init__(self):
        self._hooks = {}

    def hook(self):
        path = f"/{secrets.token_hex(5)}"
        self._hooks[path] = Hook(self.url + path)
        return self._hooks[path]

    def answer(self, method, path, headers, body):
        hook = self._hooks[path]
        hook.calls.append((headers, body))
        hook.open.wait(60)
        return (*(hook.replies.pop(0) if hook.replies else (200, {})), b"")[:3]


class Vendor(Loopback):
    """Siteverify as Turnstile, reCAPTCHA and hCaptcha document it: each token passes once."""

    SECRET = "the-vendors-secret"

    def __init__(self):
        self.requests = []
        self._tokens = {}
        self._spent = {}
        self._lock = threading.Lock()

    @property
    def settings(self):
        return {f"{name}_verify_url": f"{self.url}/{name}" for name in ("turnstile", "recaptcha", "hcaptcha")}

    def token(self, *, status=200, raw=None, **reply):
        """A token as the widget would give. The arguments shape the answer to it."""
        token = secrets.token_urlsafe(24)
        self._tokens[token] = (status, raw, {"success": True, "hostname": "localhost", **reply})
        return token

    def asked_about(self, token):
        return [request for request in self.requests if request.get("response") == token]

    def answer(self, method, path, headers, body):
        is_json = "json" in headers.get("content-type", "")
        request = json.loads(body) if is_json else dict(parse_qsl(body.decode()))
        self.requests.append(request)
        token, retry = request.get("response"), request.get("idempotency_key") or object()
        with self._lock:
            if request.get("secret") != self.SECRET:
                code = "invalid-input-secret" if request.get("secret") else "missing-input-secret"
            elif token not in self._tokens:
                code = "invalid-input-response" if token else "missing-input-response"
            elif self._spent.setdefault(token, retry) != retry:
                code = "timeout-or-duplicate"
            else:
                status, raw, reply = self._tokens[token]
                return status, {}, raw or json.dumps(reply).encode()
        status = 400 if "secret" in code and path == "/turnstile" else 200
        return status, {}, json.dumps({"success": False, "error-codes": [code]}).encode()
