"""The scripts as code: their types, their size, and the ES module."""

import gzip
import hashlib
import json
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
JS = ROOT / "tests/js"
STATIC = ROOT / "src/gatepost/browser/static"
MAIN = """
import { connect } from "gatepost";
const form = document.forms[0];
form.removeAttribute("data-gatepost");
const connection = connect(form.action);
form.onsubmit = async (event) => {
  event.preventDefault();
  const result = await connection.submit({ message: form.message.value });
  document.querySelector("h1").textContent = result.message;
};
"""


def node(source):
    return subprocess.check_output(["node", "--input-type=module", "--no-warnings", "-e", source], text=True)


def test_the_source_passes_its_type_check_and_the_built_files_match_it(tmp_path):
    built = subprocess.run([ROOT / "js/build", tmp_path], capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr

    def contents(root):
        paths = [*root.glob("js/dist/*"), *(root / STATIC.relative_to(ROOT)).glob("*.js")]
        return {str(path.relative_to(root)): path.read_text() for path in paths}

    assert contents(tmp_path) == contents(ROOT), "Run js/build."


def test_the_script_is_served_small_and_cacheable(server):
    reply = server.http.get("/embed.js")
    assert reply.content == (STATIC / "embed.js").read_bytes()
    assert max(reply.num_bytes_downloaded, len(gzip.compress(reply.content, 6))) <= 6000
    assert reply.headers["access-control-allow-origin"] == "*"
    assert server.http.get("/embed.js", headers={"if-none-match": reply.headers["etag"]}).status_code == 304
    assert server.http.get("/embed.js", headers={"accept-encoding": "identity"}).content == reply.content


def test_the_module_loads_where_there_is_no_page():
    source = f"console.log(Object.keys(await import('{(STATIC / 'embed.mjs').as_uri()}')).join())"
    assert node(source).strip() == "connect,fingerprint,signals,trapField"


def test_our_pbkdf2_agrees_with_the_standard_library():
    cases = [(list(range(200, 220)), list(range(240, 256)), rounds) for rounds in (1, 2, 5000)]
    source = f"""import {{ pbkdf2 }} from '{(STATIC / "pbkdf2.js").as_uri()}';
    for (const [p, s, n] of {json.dumps(cases)}) console.log(Buffer.from(pbkdf2(p, s, n)).toString('hex'))"""
    assert node(source).split() == [
        hashlib.pbkdf2_hmac("sha256", bytes(p), bytes(s), n).hex() for p, s, n in cases
    ]


@pytest.mark.parametrize("bundled", [False, True])
def test_the_module_passes_a_challenge(visit, server, site, bundled):
    ours = f"--alias:gatepost={STATIC / 'embed.mjs'}" if bundled else "--external:gatepost"
    command = [JS / "node_modules/.bin/esbuild", "--bundle", "--format=esm", ours]
    script = site.add(subprocess.check_output(command, input=MAIN, text=True), path="/app.js")
    imports = json.dumps({"imports": {"gatepost": f"{server.url}/embed.mjs"}})
    head = f"""<script type="importmap">{imports}</script><script type="module" src="{script}"></script>"""
    one = visit(robot=True, script=False, head=head)
    one.send("Hello")
    expect(one.page.get_by_role("heading")).to_have_text("Your message has been sent.")
    assert (one.inbox()[0]["fields"], one.statuses) == ({"message": "Hello"}, [428, 200])


def test_an_object_keeps_its_files_and_nested_values(visit):
    one = visit(robot=True)
    one.page.evaluate(
        """() => {
          const chosen = new DataTransfer();
          chosen.items.add(new File(["A plan"], "plan.txt"));
          const fields = { message: "Hello", days: ["Mon", "Fri"], home: { city: "Oslo" } };
          return Gatepost.connect(document.forms[0].action).submit({ ...fields, plan: chosen.files });
        }"""
    )
    stored = one.form.only()
    assert stored["fields"] == {"message": "Hello", "days": ["Mon", "Fri"], "home": '{"city":"Oslo"}'}
    assert [file["name"] for file in stored["files"]] == ["plan.txt"]
