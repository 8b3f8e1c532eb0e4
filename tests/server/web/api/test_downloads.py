"""Exports and other output as a running server and its commands give them, and the API's own document."""

import io
import os
import pty
import re
import socket
import subprocess
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from harness.server import fresh_address


def test_the_api_exports_a_search_under_the_media_type_that_it_documents(server, form):
    form.post({"message": "Do you bake wedding cakes?"})
    form.post({"message": "Do you open on Sundays?"})
    paths = server.http.get("/api/v1/openapi.json").json()["paths"]
    replies = {name: form.export(name, q="wedding") for name in ("csv", "xlsx", "json", "jsonl")}
    types = {reply.headers["content-type"].partition(";")[0] for reply in replies.values()}
    assert types == set(paths["/api/v1/forms/{slug}/export"]["get"]["responses"]["200"]["content"])
    assert list(paths["/api/v1/files/{id}"]["get"]["responses"]["200"]["content"]) == [
        "application/octet-stream"
    ]
    assert [one["fields"] for one in replies["json"].json()] == [{"message": "Do you bake wedding cakes?"}]
    rows = (
        CalamineWorkbook.from_filelike(io.BytesIO(replies["xlsx"].content)).get_sheet_by_index(0).to_python()
    )
    assert [row[5] for row in rows] == ["message", "Do you bake wedding cakes?"]


def test_the_documents_rules_for_slugs_and_cursors_are_the_servers(server, form):
    document = server.http.get("/api/v1/openapi.json").json()
    new = document["components"]["schemas"]["NewForm"]
    assert new["required"] == ["slug"]
    for slug in ("-a", "a b", "a" * 65, form.slug.ljust(64, "_"), f"A-{form.slug}"):
        taken = server.api.post("/forms", json={"slug": slug}).status_code == 201
        assert taken == bool(re.search(new["properties"]["slug"]["pattern"], slug))
    for path in ("/forms/{slug}/submissions", "/forms/{slug}/events", "/submissions", "/audit"):
        parameters = document["paths"][f"/api/v1{path}"]["get"]["parameters"]
        (pattern,) = (one["schema"]["pattern"] for one in parameters if one["name"] == "cursor")
        for cursor in ("", "12", "x", "a" * 26, "1" * 18):
            taken = server.api.get(path.format(slug=form.slug), params={"cursor": cursor}).is_success
            assert taken == bool(re.search(pattern, cursor))


def test_the_command_goes_by_the_files_name(server, form, tmp_path):
    server.cli("export", form.slug, "-o", str(tmp_path / "out.XLSX"))
    assert CalamineWorkbook.from_filelike(io.BytesIO((tmp_path / "out.XLSX").read_bytes())).sheet_names


def test_no_escape_code_reaches_a_terminal(server, form):
    form.post({"m\x1b[1m": "a\x1b]0;title\x07 \x9b2J\rb\nc"})
    screen, terminal = pty.openpty()
    command = [*server.command, "export", form.slug, "--status", "all"]
    subprocess.run(command, env=server.env, stdout=terminal, check=True)
    os.close(terminal)
    with os.fdopen(screen, "rb", buffering=0) as shown:
        text = shown.read(4096).decode()
    assert '"a\\u001b]0;title\\u0007 \\u009b2J\\u000db\r\nc"' in text
    assert "\x1b" not in text


def test_a_restore_beside_the_running_server_is_refused(server, form):
    backup = Path(__file__).parents[3] / "released/schema-0002/backup.zip"
    done = server.cli("restore", backup, "--replace", check=False)
    assert (done.returncode, "Stop it first" in done.stderr) == (1, True)
    assert form.post({"message": "Do you open on Sundays?"}).status_code == 200


@pytest.mark.parametrize(("size", "status"), [(65_536, b"200"), (65_537, b"400"), (70_000, b"400")])
def test_a_requests_head_has_64_kb_even_if_it_comes_at_once(server, size, status):
    start = f"GET /healthz HTTP/1.1\r\nhost: a\r\nx-forwarded-for: {fresh_address()}\r\nx-padding: "
    with socket.create_connection(("127.0.0.1", server.port), 30) as connection:
        connection.sendall(start.ljust(size - 4, "a").encode() + b"\r\n\r\n")
        assert connection.recv(12)[-3:] == status
