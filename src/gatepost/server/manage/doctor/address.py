"""Checks that the public URL leads to this server, and that its proxy forwards the client's IP address."""

import threading
from contextlib import closing

from ....backends.http.replies import HttpError
from ....engine.addresses import client_address, parse_address
from ....engine.hosts import host_of
from ...models.records import DAY
from ...runtime import proxies
from ...runtime.gate_log import NO_FORM
from ...runtime.proxies import Arrival
from ...services import Services
from ...settings import networks
from ...store.forms import notices
from ..warnings.host_warnings import PROXY_KINDS, REMEDIES
from .report import WAIT_SECONDS, Result, failed, is_placeholder, ok, skipped, warning

ECHO_PATH = "/healthz/echo"
ECHO_HEADER = "gatepost-doctor"
_SET_URL = "Set GATEPOST_PUBLIC_URL to the https:// address at which visitors reach this server."
_SHARED = "so all visitors share one rate limit."


def echo_token(services: Services) -> str:
    """The token for `ECHO_PATH`. Only a server with the same secret key accepts it."""
    return services.keys.derive("doctor").hex()


class RoundTrip:
    """One request to the public URL, whose result two checks share."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._lock = threading.Lock()
        self._outcome: Arrival | Result | None = None

    def outcome(self) -> Arrival | Result:
        with self._lock:
            self._outcome = self._outcome or self._ask()
            return self._outcome

    def arrival(self) -> Arrival | None:
        outcome = self.outcome()
        return outcome if isinstance(outcome, Arrival) else None

    def _ask(self) -> Arrival | Result:
        from ....backends.http.blocking import BlockingClient

        url = self._services.settings.public_url
        if not url:
            return warning("It is not set, so links in mail point at the listening address.", _SET_URL)
        if is_placeholder(host_of(url) or ""):
            return warning(f"{url} is a name reserved for examples.", _SET_URL)
        try:
            headers = {ECHO_HEADER: echo_token(self._services)}
            with closing(BlockingClient()) as client:
                reply = client.request("GET", url + ECHO_PATH, headers, timeout=WAIT_SECONDS)
        except HttpError as error:
            remedy = "Check that the server and its proxy run, the name's DNS record, and the certificate."
            return failed(f"{url} cannot be reached from this machine. {error}", remedy)
        if 300 <= reply.status < 400:
            target = reply.headers.get("location", "")[:200].removesuffix(ECHO_PATH)
            return failed(f"{url} redirects to {target}, and a redirect can drop a post's body.", _SET_URL)
        try:
            return Arrival(str(reply.json()["peer"]), dict(reply.json()["headers"]))
        except (ValueError, KeyError, TypeError):
            remedy = "Have the proxy pass this address to Gatepost, and give every node the same secret key."
            return failed(f"{url} answered {reply.status}, and not as this installation would.", remedy)


def public_address(services: Services, round_trip: RoundTrip) -> Result:
    if isinstance(outcome := round_trip.outcome(), Result):
        return outcome
    url = services.settings.public_url or ""
    host = host_of(url) or ""
    if host == "localhost" or parse_address(host).is_private:
        return warning(f"{url} leads to this server, but not from the internet.", _SET_URL)
    if not url.startswith("https:"):
        return warning(f"{url} is not encrypted, so pages on HTTPS cannot post to it.", _SET_URL)
    return ok(f"{url} leads to this server.")


def proxy_headers(services: Services, arrival: Arrival | None) -> Result:
    result = _judge(services, arrival) if arrival else None
    if result and result.remedy:
        return result
    with services.db.read() as connection:
        for notice in notices.since(connection, [NO_FORM], services.now() - 2 * DAY):
            if notice.kind in PROXY_KINDS:
                return warning(notice.detail, REMEDIES[notice.kind])
    return result or skipped("They are read from a request to the public address.", "Mend that first.")


def _judge(services: Services, arrival: Arrival) -> Result:
    settings, headers = services.settings, arrival.headers
    name, trusted = settings.client_ip_header, networks(settings.trusted_proxies)
    peer = parse_address(arrival.peer)
    if not (forwarded := headers.get(name.lower())):
        if sent := next((one for one in proxies.CLIENT_HEADERS if one.lower() in headers), None):
            return failed(f"The proxy sends {sent} and not {name}, {_SHARED}", _use_header(sent))
        # The server speaks no TLS itself, so an https URL means that there is a proxy.
        if peer in trusted or (settings.public_url or "").startswith("https:"):
            detail = f"The request came from {peer.text} without {name}. If that is your proxy, all visitors "
            return warning(detail + "share one rate limit.", f"Have the proxy set {name}.")
        return ok(f"The request came straight from {peer.text}, with no sign of a proxy.")
    if peer not in trusted:
        remedy = f"Add {peer.text} to GATEPOST_TRUSTED_PROXIES."
        return failed(f"The proxy at {peer.text} is not trusted, {_SHARED}", remedy)
    client = client_address(arrival.peer, forwarded, trusted)
    if other := proxies.other_header(client, headers):
        detail = f"{name} gives {client.text}, but {other} names another address. Visitors may share a limit."
        return warning(detail, _use_header(other))
    public = host_of(settings.public_url or "")
    if public and (host := host_of("https://" + headers.get("host", ""))) != public:
        return warning(f"The request names the host {host}, not {public}.", "Have the proxy pass Host on.")
    return ok(f"The proxy at {peer.text} is trusted, and {name} gives {client.text}.")


def _use_header(name: str) -> str:
    return f"If your proxy sets that header itself, set GATEPOST_CLIENT_IP_HEADER={name}."
