"""Stand-ins for mail providers, which give the replies that their documentation lists."""

import base64
import json
import secrets
import ssl
from urllib.parse import parse_qsl

import trustme
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from .http import Loopback
from .smtp import Smtp

KEY = "the-providers-p@ss"


def certificate(authority=None):
    """A server's TLS context. Without an authority that the client trusts, it is as good as self-signed."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    (authority or trustme.CA()).issue_cert("127.0.0.1").configure_cert(context)
    return context


def without_key_usage(authority):
    """The same authority, as `openssl req -x509` makes one: its certificate has no keyUsage extension."""
    old = x509.load_pem_x509_certificate(authority.cert_pem.bytes())
    key_pem = authority.private_key_pem.bytes()
    extensions = [one for one in old.extensions if not isinstance(one.value, x509.KeyUsage)]
    valid = (old.not_valid_before_utc.replace(tzinfo=None), old.not_valid_after_utc.replace(tzinfo=None))
    builder = x509.CertificateBuilder(old.issuer, old.subject, old.public_key(), 1, *valid, extensions)
    new = builder.sign(serialization.load_pem_private_key(key_pem, None), hashes.SHA256())
    return trustme.CA.from_pem(new.public_bytes(serialization.Encoding.PEM), key_pem)


class LoginSmtp(Smtp):
    """Takes the password `password`, or by XOAUTH2 one of `tokens`."""

    def __init__(self, **options):
        super().__init__(authenticator=self._check, auth_require_tls=False, **options)
        self.password, self.tokens = KEY, []
        self.refusal = "535 5.7.8 Username and Password not accepted"
        self.logins = []

    def _check(self, server, session, envelope, mechanism, data):
        self.logins.append((data.login.decode(), data.password.decode()))
        good = data.password.decode() == self.password
        return AuthResult(success=good, handled=False, message=None if good else self.refusal)

    async def auth_XOAUTH2(self, server, args):
        user, bearer, *_ = base64.b64decode(args[1]).decode().split("\x01")
        self.logins.append((user.removeprefix("user="), token := bearer.removeprefix("auth=Bearer ")))
        good = token in self.tokens
        refusal = "535 5.7.3 Authentication unsuccessful"
        return AuthResult(success=good, handled=False, message=None if good else refusal)


class _JsonApi(Loopback):
    def __init__(self):
        self.received = []
        self.replies = []
        """(status, document) for the next calls."""

    def answer(self, method, path, headers, body):
        status, document = self.replies.pop(0) if self.replies else self.reply(path, headers, body)
        return status, {"content-type": "application/json"}, json.dumps(document).encode()


class Entra(_JsonApi):
    """Microsoft's token endpoint for the tenant `contoso`. `received` holds the tokens that it issued."""

    def reply(self, path, headers, body):
        assert path == "/contoso/oauth2/v2.0/token"
        asked = dict(parse_qsl(body.decode()))
        assert (asked["grant_type"], asked["scope"]) == (
            "client_credentials",
            "https://outlook.office365.com/.default",
        )
        if asked["client_secret"] != KEY:
            said = "AADSTS7000215: Invalid client secret provided.\r\nTrace ID: 1"
            return 401, {"error": "invalid_client", "error_description": said}
        self.received.append(token := secrets.token_urlsafe(30))
        return 200, {"token_type": "Bearer", "expires_in": 3599, "access_token": token}


class Resend(_JsonApi):
    def reply(self, path, headers, body):
        assert path == "/emails" and headers["user-agent"]
        if headers.get("authorization") != f"Bearer {KEY}":
            return 401, {"statusCode": 401, "name": "validation_error", "message": "API key is invalid"}
        mail = json.loads(body)
        if missing := [name for name in ("to", "from", "subject") if name not in mail]:
            message = f"Missing `{missing[0]}` field."
            return 422, {"statusCode": 422, "name": "missing_required_field", "message": message}
        self.received.append(mail)
        return 200, {"id": secrets.token_hex(16)}


class Postmark(_JsonApi):
    def reply(self, path, headers, body):
        assert path == "/email" and headers["accept"] == headers["content-type"] == "application/json"
        if headers.get("x-postmark-server-token") != KEY:
            return 401, {"ErrorCode": 10, "Message": "Request does not contain a valid Server token."}
        mail = json.loads(body)
        if "From" not in mail:
            return 422, {"ErrorCode": 300, "Message": "Invalid 'From' value."}
        self.received.append(mail)
        return 200, {"ErrorCode": 0, "Message": "OK", "MessageID": secrets.token_hex(16)}
