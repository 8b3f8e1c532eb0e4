"""Checks the mail account, and the DNS records by which receivers judge its sender."""

import asyncio
import re
from collections.abc import Callable, Coroutine
from typing import Any
from urllib.parse import urlsplit

from ...models.mail_account import MailAccount
from ...services import Services
from ..warnings.delivery_warnings import SET_UP_MAIL
from .report import WAIT_SECONDS, Result, failed, is_placeholder, ok, skipped, warning

_INCLUDES = {
    "smtp.gmail.com": "_spf.google.com",
    "smtp-relay.gmail.com": "_spf.google.com",
    "smtp.office365.com": "spf.protection.outlook.com",
    "smtp.fastmail.com": "spf.messagingengine.com",
}
# These take bounces at a domain of their own, and that is the one whose SPF record receivers read.
_OWN_RETURN_PATH = ("resend.com", "postmarkapp.com", "amazonaws.com")

MailCheck = Callable[[Services, float], Coroutine[Any, Any, tuple[str, str] | None]]
"""The type of `mail_check.check`. It is passed in, since `web/` may not import `delivery/`."""
_LookUp = Callable[[str, str], list[str]]
"""The TXT records of a name that start with a version tag."""


def account(services: Services, check: MailCheck) -> Result:
    found = services.mail.account()
    if found is None:
        return warning("It is not set up. Messages are stored, and their mail waits.", SET_UP_MAIL)
    # Providers lock an account after failed log-ins, so a known fault is not tried again.
    if pause := services.mail.pause():
        return failed(f"All mail is paused. {pause.error}", pause.remedy)
    if fault := asyncio.run(check(services, WAIT_SECONDS)):
        return failed(*fault)
    return ok(f"{found.host} accepts the account, which sends as {found.address}.")


def spf(services: Services) -> Result:
    return _with_dns(services, _spf)


def dmarc(services: Services) -> Result:
    return _with_dns(services, _dmarc)


def _spf(sender: MailAccount, domain: str, look_up: _LookUp) -> Result:
    if sender.host.endswith(_OWN_RETURN_PATH):
        return skipped(f"{sender.host} uses a return path of its own. Its dashboard checks SPF and DKIM.")
    records, include = look_up(domain, "v=spf1"), _INCLUDES.get(sender.host)
    if not records:
        wanted = f"v=spf1 include:{include} ~all" if include else "the v=spf1 line that your provider gives"
        return warning(
            f"{domain} has no SPF record, so its mail may land in spam.",
            f"Add a TXT record to {domain}: {wanted}",
        )
    if len(records) > 1:
        return failed(f"{domain} has {len(records)} SPF records, which voids them all.", "Merge them.")
    terms = records[0].lower().split()[1:]
    if terms == ["-all"]:
        return failed(f"{domain} says that it sends no mail.", "Add your provider to its SPF record.")
    if {"all", "+all"} & set(terms):
        return warning(f"{domain} lets anyone send in its name.", "End its SPF record with ~all.")
    if include and not any(term.endswith((f":{include}", f"={include}")) for term in terms):
        remedy = f"Add include:{include}, unless another of its entries leads there."
        return warning(f"The SPF record of {domain} does not name your provider: {records[0]}", remedy)
    return ok(f"{domain} has {records[0]}")


def _dmarc(sender: MailAccount, domain: str, look_up: _LookUp) -> Result:
    labels = domain.split(".")
    # A subdomain with no record of its own falls under its parent's.
    for name in (".".join(labels[start:]) for start in range(len(labels) - 1)):
        if records := look_up(f"_dmarc.{name}", "v=dmarc1"):
            if len(records) > 1:
                return failed(f"{name} has {len(records)} DMARC records, which voids them all.", "Keep one.")
            if not re.search(r";\s*p\s*=\s*(none|quarantine|reject)\s*(;|$)", records[0], re.IGNORECASE):
                return warning(f"The DMARC record of {name} has no policy: {records[0]}", "Add p=none.")
            return ok(f"{name} has {records[0]}")
    remedy = f"Add a TXT record to _dmarc.{domain}: v=DMARC1; p=none"
    return warning(f"{domain} has no DMARC record, so its mail may land in spam.", remedy)


def _with_dns(services: Services, check: Callable[[MailAccount, str, _LookUp], Result]) -> Result:
    import dns.exception
    import dns.resolver

    if (sender := services.mail.account()) is None:
        return skipped("There is no sender until mail is set up.")
    domain, server = sender.address.rpartition("@")[2].lower(), services.settings.dns_server
    if not re.search(r"\.[a-z][^.]*$", domain) or (is_placeholder(domain) and not server):
        remedy = "Send from a domain of yours: set GATEPOST_MAIL_FROM, or the sender on the Mail page."
        return warning(f"The sender's domain, {domain}, is not a real one.", remedy)

    def look_up(name: str, version: str) -> list[str]:
        resolver = dns.resolver.Resolver(configure=not server)
        if server:
            place = urlsplit(f"//{server}")
            resolver.port, resolver.nameservers = place.port or 53, [place.hostname or ""]
        try:
            answer = resolver.resolve(f"{name}.", "TXT", lifetime=WAIT_SECONDS)
        except (dns.resolver.NXDOMAIN, dns.resolver.NoAnswer):
            return []
        texts = (b"".join(record.strings).decode(errors="replace") for record in answer)
        return [text for text in texts if re.split(r"[ ;]", text.lower())[0] == version]

    try:
        return check(sender, domain, look_up)
    except dns.exception.DNSException:
        remedy = "Check this machine's network, or name another resolver in GATEPOST_DNS_SERVER."
        return warning(f"DNS gave no answer about {domain}, so this is unchecked.", remedy)
