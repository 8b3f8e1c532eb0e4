"""The package as users get it: from a wheel and from a git address, in a clean environment."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from harness.owner import Owner
from harness.server import Server
from tests.integrations.common import PITCH, ROOT

USE = """
import importlib.metadata, importlib.resources, json, sys
from gatepost import Guard
from gatepost.browser import assets
from gatepost.testing import person
import gatepost.integrations.registry
print(json.dumps({
    "action": Guard(secret="s").check(person(json.loads(sys.argv[1]), secret="s")).action,
    "typed": importlib.resources.files("gatepost").joinpath("py.typed").is_file(),
    "assets": all(assets.serve(name, {}).body for name in assets.NAMES),
    "file": gatepost.__file__,
    "installed": [each.name.lower() for each in importlib.metadata.distributions()],
}))
"""
PIP = (sys.executable, "-m", "pip", "--python", "venv/bin/python", "--disable-pip-version-check")
HEAVY = {"starlette", "fastapi", "uvicorn", "sqlalchemy", "alembic", "jinja2", "django", "flask", "redis"}


def run(*command, cwd, check=True):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The work tree as a commit, so that the test needs no history and sees what is not yet committed."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("src", "docs"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for step in (
        ("init",),
        ("-c", "core.compression=0", "add", "."),
        (*author, "commit", "--no-verify", "-m", "Snapshot"),
    ):
        run("git", *step, cwd=folder)
    return folder


def install(folder, requirement):
    if not (folder / "venv").exists():
        run(sys.executable, "-m", "venv", "--without-pip", "venv", cwd=folder)
    run(*PIP, "install", "--no-compile", "--constraint", ROOT / "constraints.txt", requirement, cwd=folder)
    return folder / "venv/bin"


def check_the_base_install(folder, bin):
    seen = json.loads(run(bin / "python", "-c", USE, json.dumps(PITCH), cwd=folder).stdout)
    assert (seen["action"], seen["typed"], seen["assets"]) == ("spam", True, True)
    assert seen["file"].startswith(str(folder))
    assert HEAVY.isdisjoint(seen["installed"])
    (folder / "rows.jsonl").write_text(json.dumps({"text": PITCH["message"]}))
    assert json.loads(run(bin / "gatepost", "score", "rows.jsonl", cwd=folder).stdout)["content_score"] > 0.7
    refused = run(bin / "gatepost", "serve", cwd=folder, check=False)
    assert (refused.returncode, "gatepost[server]" in refused.stderr) == (1, True)


def test_from_a_git_address_then_from_a_wheel_then_with_the_server(repository, tmp_path):
    """One environment serves all three, so that the dependencies are installed once."""
    check_the_base_install(tmp_path, install(tmp_path, f"gatepost @ git+{repository.as_uri()}"))
    run(*PIP, "uninstall", "--yes", "gatepost", cwd=tmp_path)

    run(sys.executable, "-m", "pip", "wheel", "--no-deps", repository, cwd=tmp_path)
    (wheel,) = tmp_path.glob("gatepost-*.whl")
    check_the_base_install(tmp_path, install(tmp_path, wheel))

    command = [install(tmp_path, f"{wheel}[server]") / "gatepost"]
    with Server(tmp_path / "data", command=command, env={"PYTHONPATH": ""}) as server:
        form = server.form()
        form.post(PITCH)
        assert form.only()["spam_reason"] == "content"
        for path in ("/embed.js", "/challenge.js", "/page.css", "/thanks", "/"):
            assert server.http.get(path, follow_redirects=True).status_code == 200, path
        with Owner(server) as owner:
            owner.set_up()
            assert owner.get("/manual/forms.md").status_code == 200
    assert "Traceback" not in server.output
