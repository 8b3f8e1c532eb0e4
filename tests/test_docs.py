"""What is missing from the manual fails here, and so does an example that no longer works."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gatepost import Guard, cli
from gatepost.engine.content import CLUES
from gatepost.engine.policy import Captcha, Policy, Thresholds
from gatepost.server.models.form import FormSpec
from gatepost.server.settings import Settings
from gatepost.server.web.console import manual
from scripts.manual_hooks import with_current_table

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OTHERS = [ROOT / "CONTRIBUTING.md", ROOT / "SECURITY.md"]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def test_the_settings_page_has_every_setting_and_no_page_has_another():
    known = {f"GATEPOST_{name.upper()}" for name in Settings.model_fields}
    assert set(re.findall(r"GATEPOST_\w+", page("settings"))) == known
    assert {name for path in PAGES for name in re.findall(r"GATEPOST_\w+", path.read_text())} == known


@pytest.mark.parametrize("model", [FormSpec, Policy, Captcha, Thresholds])
def test_every_form_and_policy_key(model):
    assert [name for name in model.model_fields if f"`{name}`" not in page("forms")] == []


def test_every_clue_of_the_content_filter():
    assert [id for id in CLUES if f"`{id}`" not in page("content-filter")] == []


def test_every_command():
    assert [name for name in cli.commands() if f"`{name}" not in page("api")] == []


def shell_commands(text, start):
    """The words of each command in the text's shell examples that begins with the pattern `start`."""
    examples = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).replace("\\\n", " ")
    return [shlex.split(line, comments=True) for line in examples.splitlines() if re.match(start, line)]


SETS_UP = r"gatepost (forms|workspaces|keys) (create|update)"


def exit_code(words, data_dir):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ended:
        patch.setenv("GATEPOST_DATA_DIR", str(data_dir))
        patch.setattr(sys, "argv", words)
        cli.main()
    return ended.value.code


@pytest.fixture(scope="module")
def new_installation(tmp_path_factory):
    """A data folder with the form that a first start makes."""
    data_dir = tmp_path_factory.mktemp("data")
    assert exit_code(["gatepost", "forms", "create", "contact"], data_dir) == 0
    return data_dir


@pytest.mark.parametrize(
    "path", [path for path in PAGES if shell_commands(path.read_text(), SETS_UP)], ids=lambda path: path.name
)
def test_a_pages_commands_set_up_a_new_server_as_written(path, new_installation, tmp_path):
    data_dir = shutil.copytree(new_installation, tmp_path / "data")
    for words in shell_commands(path.read_text(), SETS_UP):
        assert exit_code(words, data_dir) == 0, words


def test_the_quick_start_sends_one_real_message_and_one_spam():
    posts = [
        dict(word.split("=", 1) for word in words if "=" in word)
        for words in shell_commands(page("getting-started"), "curl")
    ]
    guard = Guard(secret="a long random string")
    assert [guard.check(fields).action for fields in posts] == ["accept", "spam"]


def test_the_index_lists_every_page_once():
    listed = [manual.INDEX, *(name for pages in manual.contents().values() for name in pages)]
    assert sorted(listed) == [path.name for path in PAGES[1:]]


def test_the_readme_lists_every_page_as_the_index_does():
    readme = PAGES[0].read_text()
    assert readme == with_current_table(readme), "Run: python scripts/manual_hooks.py"
    assert [path.name for path in PAGES[1:] if f"(docs/{path.name})" not in readme] == []


def test_every_screenshot_is_used_and_small():
    shown = {name for path in PAGES for name in re.findall(r"images/([\w.-]+)\)", path.read_text())}
    sizes = {path.name: path.stat().st_size for path in (ROOT / "docs/images").iterdir()}
    assert shown == set(sizes)
    assert max(sizes.values()) < 100_000


def test_the_manual_builds_as_a_site_with_no_broken_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    navigation = (tmp_path / "glossary.html").read_text()
    assert [group for group in manual.contents() if group not in navigation] == []
    assert "Getting started" in (tmp_path / "index.html").read_text()


def test_the_architecture_page_names_files_that_exist():
    package = ROOT / "src/gatepost"
    named = re.findall(r"`([\w/]+(?:\.py|/))`", page("architecture"))
    assert len(named) > 30
    assert [
        n for n in named if not any((at / n).exists() for at in (ROOT, package, package / "server"))
    ] == []


@pytest.mark.parametrize("path", PAGES + OTHERS, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", path.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
