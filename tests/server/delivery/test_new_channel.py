"""Follows CONTRIBUTING.md's recipe for a channel in a copy of the source, and looks for it everywhere."""

import json
import re
import shutil
import sqlite3
import textwrap
from contextlib import closing
from pathlib import Path

import pytest

import gatepost
from gatepost.server.delivery.channels import CHANNELS
from gatepost.server.models.webhook import Webhook
from harness.owner import Owner
from harness.server import Server

SOURCE = Path(gatepost.__file__).parent
RECIPE = (Path(__file__).parents[3] / "CONTRIBUTING.md").read_text().partition("## Add a channel")[2]
TOKEN = "the-pagers-token"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    root = tmp_path_factory.mktemp("source")
    shutil.copytree(SOURCE, root / "gatepost")
    channels = root / "gatepost/server/delivery/channels"
    (channels / "pager.py").write_text(textwrap.dedent(re.search(r"```python\n(.*?) *```", RECIPE, re.S)[1]))
    line, table = re.search(r"Add the line `(.*?)`", RECIPE)[1], channels / "__init__.py"
    table.write_text(table.read_text().replace("_MODULES = [\n", f"_MODULES = [\n    {line}\n"))
    return root


@pytest.fixture(scope="module")
def pager(source, tmp_path_factory):
    data_dir, env = tmp_path_factory.mktemp("pager") / "data", {"PYTHONPATH": str(source)}
    with Server(data_dir, env=env, fork=False, outbound_allow="127.0.0.1") as server:
        yield server


def hook_to(hook, **changes):
    return {"url": hook.url, "format": "pager", "room": "7", "token": TOKEN, **changes}


def stored(server):
    with closing(sqlite3.connect(server.data_dir / "gatepost.db")) as db:
        return str(db.execute("select spec from forms").fetchall())


def test_it_is_delivered_to_and_its_secret_is_encrypted_and_hidden(pager, receiver):
    hook = receiver.hook()
    hook.replies.append((401, {}, f"{TOKEN} has expired".encode()))
    form = pager.form(name="Shop", notify=[], webhooks=[hook_to(hook)])
    (delivery,) = form.settled(form.post({"message": "Is @all of it in stock?"}).json()["id"])
    assert (delivery["state"], delivery["error"]) == ("dead", "The receiver answered 401: … has expired.")
    headers, body = hook.wait()
    assert headers["authorization"] == f"Bearer {TOKEN}"
    assert json.loads(body) == {"room": "7", "text": "New message: Shop\nmessage: Is \\@all of it in stock?"}
    (shown,) = form.read()["webhooks"]
    assert (shown["room"], shown["url"]) == ("7", f"{receiver.url}/…")
    everywhere = [form.read(), pager.api.get("/forms").text, stored(pager), pager.output]
    assert TOKEN not in str(everywhere)

    form.update(webhooks=[shown | {"room": "8"}])
    form.post({"message": "And do you deliver?"})
    headers, body = hook.wait(2)
    assert (headers["authorization"], json.loads(body)["room"]) == (f"Bearer {TOKEN}", "8")


def test_its_settings_are_checked(pager, receiver):
    form = pager.form(webhooks=[hook_to(hook := receiver.hook())])
    id = form.read()["webhooks"][0]["id"]
    for change, fault in [
        ({"url": "https://api.pager.example/send"}, "webhooks.0.room: is required; webhooks.0.token: is req"),
        ({"id": id, "room": "lobby"}, "room: is not valid. The number in the room's URL."),
        ({"id": id, "room": None}, "room: is required"),
        ({"id": id, "token": "a\r\nb"}, "token: must be one line"),
        ({"id": id, "token": ["a"]}, "token: must be one line"),
        ({"id": id, "url": "http://127.0.0.2/"}, "token: enter it again"),
        ({"url": f"{hook.url}/other", "room": "7"}, "room: unknown key"),
    ]:
        reply = pager.api.patch(f"/forms/{form.slug}", json={"webhooks": [change]})
        assert (reply.status_code, fault in reply.json()["detail"]) == (422, True), reply.text
    form.update(webhooks=[{"id": id, "format": "slack"}])
    assert form.read()["webhooks"][0].keys() == {"id", "url", "format", "disabled"}


def test_it_is_in_the_apis_document(pager):
    schemas = pager.api.get("/openapi.json").json()["components"]["schemas"]
    keys = schemas["Webhook"]["properties"]
    assert "pager" in keys["format"]["enum"] and keys["token"]["writeOnly"]
    assert "The number in the room's URL." in schemas["WebhookValues"]["properties"]["room"]["description"]


def test_the_console_adds_changes_and_tests_it(pager, receiver):
    form, hook = pager.form(name="Shop"), receiver.hook()
    path = f"/forms/{form.slug}"
    with Owner(pager) as owner:
        owner.set_up()
        page = owner.get(f"{path}/delivery").text
        assert '<option value="pager">Pager</option>' in page and 'name="pager.token"' in page
        add = {"action": "add", "url": hook.url, "format": "pager", "pager.room": "x", "pager.token": TOKEN}
        pages = [owner.post(f"{path}/webhooks", add).text]
        assert "Webhook room: is not valid" in pages[0] and 'value="x"' in pages[0]
        pages.append(owner.post(f"{path}/webhooks", add | {"pager.room": "7"}).text)
        assert "Pager · 7" in pages[1] and "whsec_" not in pages[1]
        id = form.read()["webhooks"][0]["id"]
        owner.post(f"{path}/webhooks", {"pager.room": "8", "pager.token": ""}, action="move", id=id, url="")
        pages.append(owner.post(f"{path}/test", kind="webhook", id=id).text)
    headers, body = hook.wait()
    assert (headers["authorization"], json.loads(body)["room"]) == (f"Bearer {TOKEN}", "8")
    assert json.loads(body)["text"].startswith("Test: Shop\n")
    assert TOKEN not in str(pages)


def test_no_setting_takes_the_name_of_a_webhooks_own_key():
    names = {setting.name for channel in CHANNELS.values() for setting in channel.settings}
    assert not names & Webhook.model_fields.keys()


def test_only_the_table_knows_the_formats():
    named = re.compile(r"""["'](slack|discord)["']|hook\.format [!=]= ["']""")
    files = [path for pattern in ("*.py", "*.html") for path in (SOURCE / "server").rglob(pattern)]
    assert {path.parent.name for path in files if named.search(path.read_text())} == {"channels"}
