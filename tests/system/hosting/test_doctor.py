"""`gatepost doctor`, and the console's page of the same checks."""

import json

from gatepost.server.manage.doctor import address
from harness.owner import Owner, text_in
from harness.server import Server
from harness.waiting import free_port


def test_the_command_reports_a_database_that_is_down(tmp_path):
    url = f"postgresql://me:hunter2@127.0.0.1:{free_port()}/forms"
    done = Server(tmp_path / "data", database_url=url).cli("doctor", check=False)
    assert (done.returncode, done.stderr) == (1, "")
    assert done.stdout.startswith("failed   Database")
    assert "Connection refused" in done.stdout
    assert "hunter2" not in done.stdout


def test_the_page_shows_what_the_command_does_and_only_to_an_administrator(tmp_path):
    with Server(tmp_path / "data", trusted_proxies=None) as server, Owner(server) as owner:
        assert "Proxy headers" not in owner.get("/doctor").text
        assert server.http.get(address.ECHO_PATH, headers={address.ECHO_HEADER: "guess"}).status_code == 404
        owner.set_up()
        shown = text_in(owner.get("/doctor"))
        assert "The proxy at 127.0.0.1 is not trusted" in shown
        checks = [line["check"] for line in json.loads(server.cli("doctor", "--json").stdout)]
        assert len(checks) == 11
        assert [name for name in checks if name not in shown] == []
