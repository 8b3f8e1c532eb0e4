"""An application's own `Gate` is weighed as the built-in ones are."""

import asyncio
import re
from pathlib import Path

import pytest

from gatepost import Finding, Gate, Guard, Policy, Weight
from tests.integrations.common import MESSAGE, SECRET

WEIGHTS = {
    "order-fax": Weight(70, "convicts", "A fax number was given."),
    "order-bot": Weight(70, "convicts", "A bot's mark.", conclusive=True, despite_allowlist=True),
    "order-odd": Weight(40, "adds", "The order is odd."),
    "order-late": Weight(40, "adds", "The order is late."),
    "order-huge": Weight(90, "weak", "The order is huge."),
}


def named_in_post(submission):
    return (Finding(id) for id in submission.fields["ids"])


def judge(ids, policy=None, **options):
    guard = Guard(SECRET, gates=[Gate("order", named_in_post, WEIGHTS, **options)], policy=policy)
    return guard.check(MESSAGE | {"ids": ids}, ip="192.0.2.1")


@pytest.mark.parametrize(
    ("ids", "policy", "options", "expected"),
    [
        ([], {}, {}, ("accept", 0, None, None)),
        (["order-odd"], {}, {}, ("accept", 40, None, "order")),
        (["order-odd", "order-late"], {}, {}, ("spam", 80, "score", "order")),
        (["order-odd", "order-late"], {}, {"cap": 45}, ("accept", 45, None, "order")),
        (["order-huge"], {}, {}, ("challenge", 69, "challenge", "order")),
        (["order-fax"], {}, {"cap": 10}, ("spam", 70, "order", "order")),
        (["order-fax"], {"weights": {"order-fax": 0}}, {}, ("spam", 0, "order", "order")),
        (["order-odd"], {"weights": {"order-odd": 5}}, {}, ("accept", 5, None, None)),
        (["order-odd"], Policy(weights={"order-odd": 5}), {}, ("accept", 5, None, None)),
        (["order-fax"], {"allowlist": ["192.0.2.1"]}, {}, ("accept", 0, None, None)),
        (["order-bot"], {"allowlist": ["192.0.2.1"]}, {}, ("spam", 70, "order", "order")),
        (["order-fax"], {"content": False}, {"is_on": lambda p: p.content}, ("accept", 0, None, None)),
    ],
)
def test_forces_caps_and_the_policy_apply(ids, policy, options, expected):
    verdict = judge(ids, policy, **options)
    assert (verdict.action, verdict.score, verdict.reason, verdict.gate) == expected


def test_only_a_conclusive_finding_ends_the_doubt():
    assert [judge([id]).doubtful for id in ("order-fax", "order-bot")] == [True, False]


def test_a_finding_keeps_its_own_points_and_detail_and_gates_run_in_the_order_given():
    own = [Finding("order-odd", 10, "A little odd."), Finding("order-late")]
    gates = [lambda _: Finding("first", 1), Gate("order", lambda _: own, WEIGHTS), lambda _: Finding("last")]
    guard = Guard(SECRET, gates=gates, policy={"weights": {"order-odd": 20}})
    assert asyncio.run(guard.acheck(MESSAGE)).findings == (
        Finding("first", 1),
        Finding("order-odd", 5, "A little odd."),
        Finding("order-late", 40, "The order is late."),
        Finding("last"),
    )


def test_missing_evidence_asks_for_a_challenge():
    weights = {"no-session": Weight(0, "asks", "There is no session.")}
    gate = Gate("session", lambda _: Finding("no-session"), weights, about_client=True)
    verdict = Guard(SECRET, gates=[gate]).check(MESSAGE)
    assert (verdict.action, verdict.score, verdict.gate) == ("challenge", 50, "session")


def test_a_misspelt_id_is_an_error_and_one_guards_findings_are_unknown_to_another():
    with pytest.raises(ValueError, match="there is no finding 'order-od'; did you mean 'order-odd'"):
        judge([], {"weights": {"order-od": 5}})
    with pytest.raises(ValueError, match="'order' returned 'order-od', which is not among its findings"):
        judge(["order-od"])
    for policy in ({"weights": {"order-odd": 5}}, Policy(weights={"order-odd": 5})):
        with pytest.raises(ValueError, match="there is no finding 'order-odd'"):
            Guard(SECRET, policy=policy, gates=[lambda _: Finding("order-odd", 1)])


async def waits(submission):
    return None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Gate("My gate", named_in_post, {}), "needs another name"),
        (lambda: Gate("timing", named_in_post, {}), "the name 'timing' is taken"),
        (lambda: Gate("score", named_in_post, {}), "the name 'score' is taken"),
        (lambda: Gate("custom", named_in_post, {}), "the name 'custom' is taken"),
        (lambda: Gate("a", named_in_post, {"keyword": WEIGHTS["order-odd"]}), "whose id is taken"),
        (lambda: Gate("a", named_in_post, {"sales-pitch": WEIGHTS["order-odd"]}), "whose id is taken"),
        (lambda: Gate("a", named_in_post, {"a.b": WEIGHTS["order-odd"]}), "needs another id"),
        (lambda: Gate("a", named_in_post, {"b": 40}), "needs a Weight"),
        (lambda: Gate("a", named_in_post, ["b"]), "findings must be a dict"),
        (lambda: Gate("a", named_in_post, {"b": Weight(0, "asks", "B.")}), "needs about_client=True"),
        (lambda: Gate("a", named_in_post, {"b": Weight(101, "adds", "B.")}), "from 0 to 100"),
        (lambda: Gate("a", named_in_post, {"b": Weight(1, "add", "B.")}), "there is no 'add'"),
        (lambda: Gate("a", named_in_post, {}, cap=-1), "cap must be"),
        (lambda: Gate("a", waits, {}), "not async ones"),
        (lambda: Gate("a", None, {}), "a Gate with a check"),
    ],
)
def test_a_faulty_gate_is_refused_before_any_post(make, message):
    with pytest.raises(ValueError, match=message):
        Guard(SECRET, gates=[make()])


def test_a_check_that_returns_something_else_is_an_error():
    with pytest.raises(TypeError, match="'a' must return a Finding"):
        Guard(SECRET, gates=[Gate("a", lambda _: True, {})]).check(MESSAGE)


def test_the_example_in_the_manual_holds():
    page = (Path(__file__).parents[2] / "docs/gates.md").read_text()
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert "assert" in example
    exec(example, {})
