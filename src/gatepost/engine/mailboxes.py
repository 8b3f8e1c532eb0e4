"""Checking an address, and telling when two spellings of one reach the same mailbox."""

import re

_SHAPE = re.compile(r"[^\s@<>,;]{1,64}@[^\s@<>,;.]{1,63}\.[^\s@<>,;]{2,190}")
GMAIL = ("gmail.com", "googlemail.com")


def address_in(value: str) -> str | None:
    """The value, trimmed, if all of it is shaped like one address."""
    value = value.strip()
    return value if _SHAPE.fullmatch(value) else None


def untagged(mailbox: str) -> str:
    """The address in lower case, without its `+tag`."""
    local, _, domain = mailbox.strip().lower().rpartition("@")
    return f"{local.partition('+')[0] or local}@{domain}"


def canonical(mailbox: str) -> str:
    """One spelling for every address that reaches the same box. Gmail ignores dots."""
    local, _, domain = untagged(mailbox).rpartition("@")
    return f"{local.replace('.', '')}@gmail.com" if domain in GMAIL else f"{local}@{domain}"


def valid_mailbox(text: str) -> str | None:
    """The address with an ASCII domain if it is well formed, else None. No DNS look-up is made."""
    # Imported on first use: it is slow to load, and most forms have no e-mail rule.
    from email_validator import EmailNotValidError, validate_email

    # Mail software decodes `=?utf-8?q?…?=` even inside an address, and would write to another one.
    if len(text) > 320 or "=?" in text:
        return None
    try:
        parsed = validate_email(text.strip(), check_deliverability=False, test_environment=True)
    except EmailNotValidError:
        return None
    return f"{parsed.local_part}@{parsed.ascii_domain}"
