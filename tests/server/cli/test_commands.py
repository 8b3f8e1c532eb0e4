import json

from harness.server import Form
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


def test_an_export_takes_its_format_from_the_name_of_its_file(server, form, tmp_path):
    id = form.post({"message": "Hello"}).json()["id"]
    server.cli("export", form.slug, "-o", str(tmp_path / "out.jsonl"))
    assert json.loads((tmp_path / "out.jsonl").read_text())["id"] == id
