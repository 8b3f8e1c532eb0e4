"""Keep a data folder and a backup made by this version: `python -m tests.released.make NAME`.

The messages are made up, and the secrets guard nothing.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from harness.http import Receiver
from harness.owner import PASSWORD
from harness.server import Server
from harness.waiting import until
from tests.released.contents import contents

USER, VIEWER = "owner@example.com", "viewer@example.com"
TAUGHT = "Our guild of zeppelin upholsterers invites your harbour office to a velvet gondola parade in Ghent."


def fill(server, receiver):
    """Returns the webhook's secret."""
    policy = {"keywords": ["casino"], "keep_spam_days": 3650, "blocklist": ["spam.example"]}
    hook = {"url": receiver.hook().url}
    form = server.form(slug="quotes", aliases=["old-key"], notify=[USER], webhooks=[hook], policy=policy)
    typed = {"z": "Zoë 你好 🙂\0", "email": "ada@example.org", "a": [1, 2.5, None, {"b": True}]}
    form.post(json=typed | {"_subject": "Types"}, headers={"idempotency-key": "one"})
    form.post({"message": "The plan is attached."}, files={"plan": ("plän.bin", bytes(range(256)))})
    form.post({"message": "Trapped", "_gotcha": "x"}, files={"f": ("name-only.txt", b"x")})
    form.label(form.post({"message": "Is the casino night still on?"}).json()["id"], "legit")
    form.post({})
    until(
        lambda: sum(d["state"] == "sent" for s in form.submissions() for d in form.deliveries(s["id"])) == 3
    )

    captcha = {"provider": "turnstile", "site_key": "a-site-key", "secret": "a-captcha-secret"}
    other = server.form(slug="comments", monthly_quota=1, policy={"captcha": captcha})
    other.post({"message": "The first of the month"})
    other.post({"message": "One over the quota"})
    other.label(other.post({"message": TAUGHT}).json()["id"], "spam")
    other.post({"message": "Challenged"}, headers={"x-abuse-signals": '{"webdriver": true}'})

    server.api.post("/workspaces", json={"slug": "bakery", "name": "Bäckerei"}).raise_for_status()
    rules = [{"field": "Thema", "equals": "Torte", "notify": ["torten@example.com"]}]
    keys = {"language": "de", "from_name": "Bäckerei", "notify_rules": rules, "fields": {"message": "Text"}}
    orders = server.form(slug="orders", workspace="bakery", **keys)
    orders.post({"Vorname": "Jana", "Thema": "Torte", "Text": "Eine Torte für Samstag, bitte."})
    server.api.post("/forms/orders/check", json={"fields": {"Text": "Nur geprüft"}}).raise_for_status()
    server.api.post("/keys", json={"name": "shop", "form": "orders", "role": "checker"}).raise_for_status()
    server.cli("users", "add", VIEWER, "--workspace", "bakery", "--role", "viewer", input=PASSWORD)
    return form.created["webhooks"][0]["secret"]


def main(name):
    kept = Path(__file__).with_name(name).resolve()
    kept.mkdir()
    with tempfile.TemporaryDirectory() as scratch, Receiver() as receiver:
        with Server(Path(scratch) / "data", outbound_allow="127.0.0.1") as server:
            server.cli("users", "add", USER, input=PASSWORD)
            secret = fill(server, receiver)
            key = server.cli("keys", "create", "kept").stdout.strip()
            facts = {
                "key": key,
                "user": USER,
                "viewer": VIEWER,
                "password": PASSWORD,
                "webhook_secret": secret,
                "taught": TAUGHT,
            }
            facts["contents"] = contents(server, key)
            server.cli("backup", str(kept / "backup.zip"))
        shutil.copytree(server.data_dir, kept / "data", ignore=shutil.ignore_patterns("*-lock"))
    (kept / "facts.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
