"""Two-factor log-in: an authenticator app's codes (RFC 6238), and single-use recovery codes."""

import hmac
import secrets
import unicodedata

import pyotp
import sqlalchemy as sa

from ...errors import Conflict, Invalid, OwnerError
from ...models.encryption import decrypt, encrypt, is_encrypted
from ...services import Services
from ...store import checkpoints
from ...store.accounts import users
from .. import audit
from . import throttles
from .keys import hash_token
from .throttles import Limit
from .users import User

RECOVERY_CODES = 10
FAILURES, FAILURES_A_DAY = 5, 20
_WINDOW_SECONDS = 900
_STEP_SECONDS = 30
_PURPOSE = "totp"
_REQUIRED = "two-factor-required"
# Sixteen of these are 80 bits, so a plain hash keeps them safe, and they outlive the server's secret.
_LETTERS = "23456789abcdefghijkmnpqrstuvwxyz"


class WrongCode(OwnerError):
    status = 403
    slug = "wrong-code"

    def __init__(self) -> None:
        super().__init__("That code is wrong, or has been used. Try the next one that the app shows.")


def new_seed() -> str:
    return pyotp.random_base32()


def app_link(user: User, seed: str) -> str:
    """The `otpauth://` URI that the QR code holds."""
    return pyotp.TOTP(seed, name=user.email, issuer="Gatepost").provisioning_uri()


def turn_on(services: Services, user: User, seed: str, code: str, keep_session: str = "") -> list[str]:
    """`code` proves that the app has the seed. Other sessions end. Returns the recovery codes."""
    if (step := _step_of(services, seed, _normalized(code))) is None:
        raise WrongCode
    with services.db.write() as connection:
        users.update(connection, user.id, totp_seed=encrypt(services.keys, _PURPOSE, seed), totp_step=step)
        users.end_sessions(connection, user.id, keep_session)
        audit.record(services, "two-factor.on", target=user.email, within=connection)
        return _new_codes(connection, user)


def turn_off(services: Services, user: User) -> None:
    if is_required(services):
        raise Conflict("This server requires two-factor log-in.")
    clear(services, user)


def clear(services: Services, user: User) -> None:
    """Turn two-factor log-in off even if it is required. The user must then set it up on their next visit."""
    if user.totp_seed:
        with services.db.write() as connection:
            users.update(connection, user.id, totp_seed=None, totp_step=None)
            users.set_recovery_codes(connection, user.id, [])
            audit.record(services, "two-factor.off", target=user.email, within=connection)


def renew_codes(services: Services, user: User) -> list[str]:
    with services.db.write() as connection:
        audit.record(services, "two-factor.new-codes", target=user.email, within=connection)
        return _new_codes(connection, user)


def codes_left(services: Services, user: User) -> int:
    with services.db.read() as connection:
        return users.count_recovery_codes(connection, user.id)


def verify(services: Services, user: User, code: str) -> bool:
    """Spend a code of either kind, and tell whether it was a recovery code. Raises WrongCode or Throttled."""
    code = _normalized(code)
    # The first limit restarts when the password changes, so the owner can lift a lock that a thief caused.
    # The second does not, so a thief who can reset the password gains no more guesses.
    limits = [
        Limit(f"code {user.password_hash}", FAILURES, _WINDOW_SECONDS),
        Limit(f"daily code {user.totp_seed}", FAILURES_A_DAY, 86400),
    ]
    is_recovery = not (len(code) == 6 and code.isdigit())
    # Recovery codes are too long to guess, so the day's limit does not apply to them.
    with throttles.count_failures(services, "wrong codes", limits[:1] if is_recovery else limits):
        seed = decrypt(services.keys, _PURPOSE, user.totp_seed or "")
        if is_encrypted(seed) and not is_recovery:
            raise Invalid(
                "The server's secret key has changed, so it cannot check this. Use a recovery code."
            )
        with services.db.write() as connection:
            if is_recovery:
                spent = users.spend_recovery_code(connection, user.id, hash_token(code))
            else:
                step = _step_of(services, seed, code) if seed else None
                spent = step is not None and users.spend_totp_step(connection, user.id, step)
        if not spent:
            raise WrongCode
    return is_recovery


def is_required(services: Services) -> bool:
    with services.db.read() as connection:
        return bool(checkpoints.get(connection, _REQUIRED))


def set_required(services: Services, required: bool) -> None:
    with services.db.write() as connection:
        checkpoints.change(connection, _REQUIRED, int(required))
        audit.record(services, "two-factor.require", detail="on" if required else "off", within=connection)


def _step_of(services: Services, seed: str, code: str) -> int | None:
    """The time step that `code` is for. The phone's clock may be a step off."""
    now, codes = int(services.clock()) // _STEP_SECONDS, pyotp.HOTP(seed)
    return next((n for n in (now, now - 1, now + 1) if hmac.compare_digest(codes.at(n), code)), None)


def _normalized(code: str) -> str:
    """A code without the spaces and hyphens that apps and our own list put in."""
    return "".join(c for c in unicodedata.normalize("NFKC", code).lower() if c.isascii() and c.isalnum())


def _new_codes(connection: sa.Connection, user: User) -> list[str]:
    codes = [
        "-".join("".join(secrets.choice(_LETTERS) for _ in range(4)) for _ in range(4))
        for _ in range(RECOVERY_CODES)
    ]
    users.set_recovery_codes(connection, user.id, [hash_token(_normalized(code)) for code in codes])
    return codes
