"""What a new gate needs outside its own file. Each failure says what to add."""

import re
from pathlib import Path

from gatepost.engine import gates
from gatepost.engine.gates import BUILT_IN, GATES
from gatepost.engine.policy import Policy
from gatepost.engine.verdict import Action, Verdict
from gatepost.replies import refusals
from gatepost.server.web.console.forms.policy import CONTROLS

DOCS = Path(__file__).parents[3] / "docs"


def test_every_file_in_the_folder_is_in_the_table():
    folder = Path(gates.__file__).parent
    for path in folder.glob("[!_]*.py"):
        assert getattr(getattr(gates, path.stem, None), "GATE", None) in GATES, (
            f'Add the line _load("{path.stem}"), to GATES in src/gatepost/engine/gates/__init__.py'
        )


def test_the_table_is_in_the_order_in_which_the_gates_run():
    names = [gate.name for gate in GATES]
    assert names[:2] + names[-1:] == ["shape", "rate-limit", "captcha"], (
        "In GATES, put a new gate after rate_limit and before captcha, which run at stages of their own"
    )
    for gate in GATES[2:-1]:
        assert gate.check, f"Give the gate {gate.name} a check, or it will never run"


def test_a_gate_shares_only_a_row_that_the_tester_has():
    rows = [gate.name for gate in GATES if not gate.shown_with]
    for gate in GATES:
        assert gate.shown_with in ("", *rows), f"The shown_with of {gate.name} must be one of {rows}"


def test_the_manual_has_a_row_for_every_gate_and_finding():
    page = (DOCS / "gates.md").read_text()
    missing = [
        f"| `{gate.name}` | (what it checks) | (what follows) |"
        for gate in GATES
        if f"\n| `{gate.name}` | " not in page.partition("\n## Findings")[0]
    ]
    for id, weight in BUILT_IN.weights.items():
        points = "" if weight.force == "asks" else weight.points
        start = f"| `{id}` | {BUILT_IN.gate_of[id].name} | {points} | {weight.force} |"
        if start not in page:
            missing.append(f"{start} {weight.meaning.removesuffix('.')} |")
    for gate in GATES:
        if gate.cap < 100 and f"| `{gate.name}` | {gate.cap} |" not in page:
            missing.append(f"| `{gate.name}` | {gate.cap} |")
    assert not missing, "Add these rows to the tables in docs/gates.md:\n" + "\n".join(missing)


def test_every_policy_key_has_a_control_and_a_row_in_the_manual():
    controlled = {control.path.partition(".")[0] for control in CONTROLS}
    page = (DOCS / "forms.md").read_text()
    for key in Policy.model_fields:
        assert key in controlled, (
            f'Add _of("{key}", "A label") to a section in src/gatepost/server/web/console/forms/policy.py'
        )
        assert f"`{key}`" in page, f"Add a row for `{key}` to the policy's keys in docs/forms.md"


def test_every_refusal_has_words_for_the_visitor():
    for id in BUILT_IN.refusing - {"rate-limit"}:
        slug = BUILT_IN.weights[id].refusal
        assert slug in refusals._FORBIDDEN, f"Add {slug!r} to _FORBIDDEN in src/gatepost/replies/refusals.py"
        assert refusals.explain(Verdict(Action.REJECT, reason=slug))[0] == 403


def test_every_field_error_has_words_for_the_visitor():
    source = "".join(path.read_text() for path in Path(gates.__file__).parent.glob("*.py"))
    codes = set(re.findall(r'FieldError\(\s*"(\w+)"', source))
    missing = sorted(codes - refusals._FIELD_ERRORS.keys())
    assert codes and not missing, f"Add {missing} to _FIELD_ERRORS in src/gatepost/replies/refusals.py"
