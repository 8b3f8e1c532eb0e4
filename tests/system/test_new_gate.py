"""The recipe in CONTRIBUTING.md, followed in a copy of the source: one file and one line make a gate."""

import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from harness.owner import Owner, text_in
from harness.server import Server
from harness.waiting import until

ROOT = Path(__file__).parents[2]
SPUN = {"message": "{Hi|Hello|Hey}, do you open on Sundays?"}
MEANING = "The text holds alternatives such as {Hi|Hello|Hey}."


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    recipe = (ROOT / "CONTRIBUTING.md").read_text().partition("## Add a gate")[2]
    file = textwrap.dedent(re.search(r"```python\n(.*?) *```", recipe, re.DOTALL)[1])
    line, before = re.search(r"`(_load\S+)` above `(_load\S+)`", recipe).groups()
    copy = shutil.copytree(ROOT / "src", tmp_path_factory.mktemp("copy") / "src")
    (copy / re.search(r"Write `src/(\S+)`", recipe)[1]).write_text(file)
    table = copy / "gatepost/engine/gates/__init__.py"
    if line not in table.read_text():
        table.write_text(table.read_text().replace(before, f"{line}\n    {before}"))
    return copy


@pytest.fixture(scope="module")
def server(source, tmp_path_factory):
    data = tmp_path_factory.mktemp("server") / "data"
    with Server(data, env={"PYTHONPATH": str(source)}, fork=False) as running:
        yield running
    assert "Traceback" not in running.output, running.output


@pytest.fixture(scope="module")
def owner(server):
    with Owner(server) as signed_in:
        signed_in.set_up()
        yield signed_in


def test_it_convicts_under_its_own_reason_everywhere(server, owner, form):
    form.post(SPUN)
    form.post({"message": "Do you open on Mondays?"})
    held, place = form.only("spam"), f"/forms/{form.slug}"
    assert (held["spam_reason"], held["doubtful"]) == ("mail-merge", True)
    assert {"id": "spintax", "points": 70, "detail": MEANING} in held["findings"]
    assert [(event["gate"], event["reason"]) for event in until(form.events)] == [
        ("mail-merge", "mail-merge")
    ]
    assert "mail-merge" in form.export("csv", status="spam").text
    assert 'reason="mail-merge"' in server.api.get(f"{server.url}/metrics").text

    assert f"Mail merge {MEANING}" in text_in(owner.get(f"/submissions/{held['id']}"))
    assert "Mail merge" in text_in(owner.get(f"{place}/log"))
    assert 'reason=mail-merge">Mail merge<' in owner.get(f"{place}/overview").text
    filtered = owner.get(place, status="spam", reason="mail-merge").text
    assert '<option value="mail-merge" selected>Mail merge<' in filtered and held["id"] in filtered


def test_the_tester_has_its_row_in_its_place(server, owner):
    def rows(form, sample):
        return text_in(owner.post(f"/forms/{form.slug}/tester", sample))

    assert f"Reputation Passed Mail merge {MEANING} +70 Stopped it Content" in rows(server.form(), SPUN)
    assert "Mail merge Passed" in rows(server.form(), {"message": "Do you open on Sundays?"})
    assert "Mail merge Off" in rows(server.form(preset="personal"), SPUN)


def test_the_policy_page_has_its_cards_points_and_preview(server, owner):
    form = server.form(policy={"content": False})
    page = owner.get(f"/forms/{form.slug}/policy")
    assert re.search(r"Right for most forms\. Uses [^.]*mail merge", text_in(page))
    assert re.search(r"Refusals are silent\. Uses [^.]*\. Turns off [^.]*mail merge", text_in(page))
    assert 'name="weights.placeholder"' in page.text

    form.post(SPUN)
    preview = text_in(owner.save(f"/forms/{form.slug}/policy", {"content": "on"}, action="review"))
    assert re.search(r"Inbox → Spam\W+Mail merge", preview)


def test_the_policy_can_weigh_its_findings_and_no_others(server):
    form = server.form(policy={"weights": {"placeholder": 35}})
    form.post({"message": "Dear %FIRSTNAME%, do you open on Sundays?"})
    assert {one["id"]: one["points"] for one in form.only()["findings"]}["placeholder"] == 35
    refused = server.api.patch(f"/forms/{form.slug}", json={"policy": {"weights": {"placehodler": 5}}})
    assert refused.status_code == 422
    assert "there is no finding 'placehodler'; did you mean 'placeholder'?" in refused.text


def test_the_library_runs_it(server):
    code = f"from gatepost import Guard; print(Guard('a long random string').check({SPUN}).reason)"
    done = subprocess.run([sys.executable, "-c", code], env=server.env, capture_output=True, text=True)
    assert done.stdout == "mail-merge\n", done.stderr


def test_a_test_asks_for_its_rows_in_the_manual_and_for_nothing_else(server):
    if "`mail-merge`" in (ROOT / "docs/gates.md").read_text():
        pytest.skip("The example has been added to this checkout, with its rows.")
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "tests/engine/gates/test_table.py",
    ]
    output = subprocess.run(command, cwd=ROOT, env=server.env, capture_output=True, text=True).stdout
    assert "1 failed" in output and "Add these rows to the tables in docs/gates.md" in output, output
    assert "| `placeholder` | mail-merge | 20 | weak | The text holds a placeholder |" in output
