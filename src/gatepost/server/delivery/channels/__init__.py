"""The table of channels: the formats that a webhook can have. CONTRIBUTING.md shows how to add one.

Validation, the API's document, encryption, the console and the worker all read this table. A channel only
declares: it does no input or output, and imports nothing else of the server's, so every layer may import it.
"""

from importlib import import_module

from ....engine.hosts import host_matches, host_of
from .channel import Channel

_MODULES = [
    "json",
    "slack",
    "discord",
]
CHANNELS: dict[str, Channel] = {name: import_module(f".{name}", __name__).CHANNEL for name in _MODULES}
"""By a webhook's `format`, which is the name of the channel's module, in the console's order."""
DEFAULT_FORMAT = "json"


def format_for(url: str) -> str:
    """The format of a webhook whose owner chose none."""
    host = host_of(url)
    found = (name for name, channel in CHANNELS.items() if host and host_matches(host, channel.hosts))
    return next(found, DEFAULT_FORMAT)
