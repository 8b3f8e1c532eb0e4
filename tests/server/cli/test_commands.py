import json
import subprocess
import sys

import pytest

from harness.server import Form, Server, environment
from harness.smtp import new_mailbox
from harness.waiting import until


def test_a_form_from_creation_to_export(server):
    created = server.cli("forms", "create", "by-cli", "--set", "policy.keywords=casino, loans").stdout
    form = Form(server, json.loads(created))
    id = until(lambda: form.post({"message": "casino \x1b[31m [bold]"}).json().get("id"))
    listing = server.cli("submissions", "list", "by-cli", "--status", "spam").stdout
    assert (id in listing, "[bold]" in listing, "\x1b" in listing) == (True, True, False)
    server.cli("submissions", "label", id, "legit")
    assert json.loads(server.cli("export", "by-cli", "--format", "jsonl").stdout)["id"] == id


def test_a_key_from_the_cli_opens_the_api(server):
    key = server.cli("keys", "create").stdout.strip()
    assert server.http.get("/api/v1/forms", headers={"authorization": f"Bearer {key}"}).status_code == 200


def test_a_test_mail_reports_the_servers_answer(server, smtp):
    good, bad = new_mailbox(), new_mailbox()
    smtp.refuse[bad] = "550 No such user"
    server.cli("test-mail", good)
    assert len(smtp.to(good)) == 1
    assert "550 No such user" in server.cli("test-mail", bad, check=False).stderr


def test_the_worker_runs_alone(tmp_path, smtp):
    owner = new_mailbox()
    with Server(tmp_path / "data", args=["--no-deliver"], smtp_url=smtp.url) as server:
        form = server.form(notify=[owner])
        id = form.post({"message": "Hello"}).json()["id"]
        assert [delivery["attempts"] for delivery in form.deliveries(id)] == [0]
        with subprocess.Popen([*server.command, "worker"], env=server.env) as worker:
            try:
                form.settled(id)
            finally:
                worker.terminate()
    assert (len(smtp.to(owner)), worker.returncode) == (1, 0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"smtp_url": "smtp://me:hunter2/x@host"}, "GATEPOST_SMTP_URL: is not a URL"),
        ({"trusted_proxies": "10.0.0.0/8,proxy"}, "GATEPOST_TRUSTED_PROXIES: 'proxy'"),
        ({"mail_from": "Gatepost"}, "GATEPOST_MAIL_FROM"),
    ],
)
def test_a_bad_setting_is_one_line_without_its_password(tmp_path, settings, message):
    command = [sys.executable, "-m", "gatepost", "forms", "list"]
    done = subprocess.run(command, env=environment(tmp_path, **settings), capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert message in done.stderr
    assert "hunter2" not in done.stderr


@pytest.mark.parametrize("command", ["submissions list contact", "keys list", "backup out.zip"])
def test_a_command_in_the_wrong_folder_makes_no_database(tmp_path, command):
    arguments = [sys.executable, "-m", "gatepost", *command.split()]
    env = environment(tmp_path / "data")
    done = subprocess.run(arguments, env=env, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "There is no database" in done.stderr, [*tmp_path.iterdir()]) == (1, True, [])


def test_an_export_takes_its_format_from_the_name_of_its_file(server, form, tmp_path):
    id = form.post({"message": "Hello"}).json()["id"]
    server.cli("export", form.slug, "-o", str(tmp_path / "out.jsonl"))
    assert json.loads((tmp_path / "out.jsonl").read_text())["id"] == id
