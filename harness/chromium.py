"""Launching the machine's Chromium, which `scripts/test` finds or installs."""

import os
import shutil

_NAMES = ("chromium", "chromium-browser", "google-chrome")
# The browser must reach nothing but loopback, whatever a page or the browser itself asks for.
ARGS = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
)


def executable():
    """None leaves the choice to Playwright's own download."""
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)


def launch(playwright, *extra_args, shell=False):
    """With `shell`, prefer the headless shell: the same engine without windows, at under half the cost."""
    path = executable()
    if shell and "CHROMIUM" not in os.environ:
        path = shutil.which("chromium-headless-shell") or path
    # Left to itself, Playwright takes its own headless shell.
    channel = None if path or shell else "chromium"
    return playwright.chromium.launch(executable_path=path, channel=channel, args=[*ARGS, *extra_args])
