"""Which certificate authorities are trusted, and what to do about a certificate that is refused."""

import contextlib
import logging
import os
import ssl
from functools import lru_cache

log = logging.getLogger("gatepost")

_REMEDIES = (
    (("mismatch",), "Use the host name that the certificate is for."),
    (("expired", "not yet valid"), "Have the certificate renewed, or correct this machine's clock."),
    (
        # Python 3.13 and later check these extensions, which home-made authorities often leave out.
        ("key usage", "key identifier", "not marked critical"),
        "The certificate or its authority lacks an extension that Python requires. Issue the authority's "
        "certificate again with keyUsage=keyCertSign, a critical basicConstraints and key identifiers.",
    ),
)
_UNKNOWN_AUTHORITY = "To trust a private authority, set SSL_CERT_FILE to its certificate."


def tls_context(protocol: str = "http") -> ssl.SSLContext:
    """Trusts certifi's roots, the system's, and those in `SSL_CERT_FILE` and `SSL_CERT_DIR`, all together.

    The first call blocks while they load. Each protocol has its own context, as httpcore sets ALPN on one.
    """
    return _load(protocol, os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))


@lru_cache(4)
def _load(protocol: str, extra_file: str | None, extra_folder: str | None) -> ssl.SSLContext:
    import certifi

    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    # OpenSSL has just read each variable in place of the system's own file or folder.
    system = ssl.get_default_verify_paths()
    if extra_folder:
        context.load_verify_locations(capath=system.openssl_capath)
    if extra_file:
        with contextlib.suppress(OSError):  # Not every system has the file.
            context.load_verify_locations(system.openssl_cafile)
        try:
            context.load_verify_locations(extra_file)
        except OSError as error:
            log.warning("SSL_CERT_FILE is ignored, since %s cannot be read: %s", extra_file, error)
    return context


def certificate_remedy(cause: str) -> str | None:
    """What to do, if `cause` is OpenSSL's message about a certificate that it refused."""
    if "CERTIFICATE_VERIFY_FAILED" not in cause:
        return None
    found = (remedy for signs, remedy in _REMEDIES if any(sign in cause.lower() for sign in signs))
    return next(found, _UNKNOWN_AUTHORITY)
