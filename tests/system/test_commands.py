"""Commands that need an installation of their own."""

import subprocess

import pytest

from harness.server import Server
from harness.smtp import new_mailbox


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
    done = Server(tmp_path, **settings).cli("forms", "list", check=False)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert message in done.stderr
    assert "hunter2" not in done.stderr


@pytest.mark.parametrize("command", ["submissions list contact", "keys list", "backup out.zip"])
def test_a_command_in_the_wrong_folder_makes_no_database(tmp_path, command):
    done = Server(tmp_path / "data").cli(*command.split(), check=False, cwd=tmp_path)
    assert (done.returncode, "There is no database" in done.stderr, [*tmp_path.iterdir()]) == (1, True, [])
