"""Encrypts stored secrets under the server's secret, so that a copy of the database does not reveal them."""

import base64
import os
from typing import TYPE_CHECKING

from ...engine.tokens import ENCRYPTED, Keys

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

_NONCE_BYTES = 12


def is_encrypted(text: str) -> bool:
    return text.startswith(ENCRYPTED)


def encrypt(keys: Keys, purpose: str, text: str) -> str:
    """AES-256-GCM, bound to `purpose`. Empty or already encrypted text is returned as it is."""
    if not text or is_encrypted(text):
        return text
    nonce = os.urandom(_NONCE_BYTES)
    return (
        ENCRYPTED
        + base64.b64encode(nonce + _cipher(keys, purpose).encrypt(nonce, text.encode(), None)).decode()
    )


def decrypt(keys: Keys, purpose: str, text: str) -> str:
    """The plain text. What another key encrypted is returned unchanged, so that saving it loses nothing."""
    if not is_encrypted(text):
        return text
    from cryptography.exceptions import InvalidTag

    try:
        raw = base64.b64decode(text.removeprefix(ENCRYPTED))
        return _cipher(keys, purpose).decrypt(raw[:_NONCE_BYTES], raw[_NONCE_BYTES:], None).decode()
    except (InvalidTag, ValueError):
        return text


def _cipher(keys: Keys, purpose: str) -> "AESGCM":
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    return AESGCM(keys.derive(f"encrypt:{purpose}"))
