"""Everything that is signed or hashed with the secret."""

import hashlib
import hmac
import secrets

ENCRYPTED = "encrypted:1:"
"""Starts a secret as the server stores it. It stays so in memory if another key encrypted it."""


class Keys:
    """Keys derived from the one secret, for signing tokens and hashing personal data."""

    def __init__(self, secret: str | bytes) -> None:
        if not secret:
            raise ValueError("secret must not be empty")
        self._secret = secret.encode() if isinstance(secret, str) else secret
        self._hasher = hashlib.blake2s(key=self.derive("hash"), digest_size=12)
        self._signing = self.derive("sign")

    def derive(self, purpose: str) -> bytes:
        return hmac.digest(self._secret, b"gatepost:" + purpose.encode(), "sha256")

    def hash(self, text: str) -> str:
        """A stand-in for an address, mailbox or text that cannot be reversed without the secret."""
        hasher = self._hasher.copy()
        hasher.update(text.encode("utf-8", "surrogatepass"))
        return hasher.hexdigest()

    def sign(self, purpose: str, text: str) -> str:
        """`text` with a signature that holds for `purpose` alone."""
        message = f"{purpose}\0{text}".encode("utf-8", "surrogatepass")
        return f"{text}.{hmac.digest(self._signing, message, 'sha256')[:16].hex()}"

    def unsign(self, purpose: str, signed: str) -> str | None:
        """The text that `sign` was given, or None if the signature is wrong."""
        text = signed.rpartition(".")[0]
        return text if signed.isascii() and hmac.compare_digest(self.sign(purpose, text), signed) else None


def issue_time_token(keys: Keys, scope: str, now: float) -> str:
    return keys.sign(f"time:{scope}", f"{int(now * 1000)}.{secrets.token_hex(6)}")


def read_time_token(keys: Keys, scope: str, token: str) -> float | None:
    """When the token was issued, or None if it was not issued for this scope."""
    text = keys.unsign(f"time:{scope}", token)
    return None if text is None else int(text.partition(".")[0]) / 1000
