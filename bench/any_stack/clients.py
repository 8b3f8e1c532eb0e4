"""Akismet's clients from PyPI and npm, unchanged, with only another address and key."""

import json
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import httpx

from .common import NPM_INSTALL, REAL, SPAM, form_and_key

BLOG = "https://blog.example"
NPM_CLIENTS = ("akismet-api", "@cedx/akismet")


def run(server, folder):
    from_pypi(server, folder)
    subprocess.run([*NPM_INSTALL, "--prefix", folder, *NPM_CLIENTS], check=True)
    script = shutil.copy(Path(__file__).with_name("clients.mjs"), folder)
    for name in NPM_CLIENTS:
        form, key = form_and_key(server)
        subprocess.run(
            ["node", script, name, str(server.port), key, BLOG, REAL, SPAM], check=True, timeout=120
        )
        installed = json.loads((folder / "node_modules" / name / "package.json").read_text())
        report(form, f"{name} {installed['version']} (npm)")


def from_pypi(server, folder):
    install = ["install", "--quiet", "--no-deps", "--upgrade", "--target", folder / "python", "akismet"]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    sys.path.append(str(folder / "python"))
    import akismet

    def to_gatepost(request):
        request.url = httpx.URL(server.url + request.url.path)

    form, key = form_and_key(server)
    http = httpx.Client(event_hooks={"request": [to_gatepost]}, timeout=30, trust_env=False)
    client = akismet.SyncClient.validated_client(akismet.Config(key, BLOG), http)
    ham, spam = akismet.CheckResponse.HAM, akismet.CheckResponse.SPAM
    assert client.verify_key("wrong", BLOG) is False
    assert client.comment_check("203.0.113.1", comment_author="akismet-guaranteed-spam", is_test=True) is spam
    assert client.comment_check("203.0.113.1", user_role="administrator", is_test=True) is ham
    assert client.comment_check("203.0.113.2", comment_author="Ada", comment_content=REAL) is ham
    assert client.comment_check("203.0.113.3", comment_author="Max", comment_content=SPAM) is spam
    assert client.submit_spam("203.0.113.2", comment_content=REAL)
    assert client.submit_ham("203.0.113.3", comment_content=SPAM)
    report(form, f"akismet {version('akismet')} (PyPI)")


def report(form, client):
    labels = {row["fields"].get("message"): row["label"] for row in form.submissions()}
    assert (labels[REAL], labels[SPAM]) == ("spam", "legit"), labels
    print(f"{client}: keys, test values, both verdicts and both corrections pass.")
