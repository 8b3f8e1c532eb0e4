"""Sending a sample through the real gates. Nothing is stored, delivered or counted."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ....backends.gate_runner import GateRunner
from ....engine import names, pipeline
from ....engine.addresses import parse_address
from ....engine.gates import BUILT_IN, GATES
from ....engine.hosts import host_of
from ....engine.policy import Policy
from ....engine.questions import Assess, GateCoroutine, Verification, Verify
from ....engine.submission import Client, CompiledPolicy, Submission
from ....engine.tokens import issue_time_token
from ....engine.verdict import Action, Finding, Verdict
from ...errors import Invalid
from ...models.form import Form
from ...services import Services

_SIGNALS: dict[str, dict[str, Any]] = {
    "script": {"pointer": 24, "key": 80, "focus": 3, "input": 80},
    "robot": {"pointer": 0, "key": 0, "focus": 0, "webdriver": True},
}
_ROW_OF = {gate.name: gate.shown_with or gate.name for gate in GATES}


@dataclass(frozen=True, slots=True)
class Sample:
    fields: Mapping[str, Any]
    sender: str = "script"
    """`script` is a person on a page with our script, `plain` has no script, `robot` is a driven browser."""
    seconds: float = 30
    origin: str = ""
    address: str = ""
    trap: bool = False
    captcha: bool = False
    """Whether a CAPTCHA, if one is asked for, counts as solved. No provider is called."""


class GateResult(NamedTuple):
    gate: str
    state: Literal["passed", "noted", "stopped", "off", "skipped"]
    findings: list[Finding]


def run(services: Services, form: Form, sample: Sample) -> tuple[Verdict, list[GateResult]]:
    compiled, now = form.compiled, services.clock()
    policy, posted = compiled.policy, dict(sample.fields)
    address = parse_address(sample.address) if sample.address else None
    if address and address.number is None:
        raise Invalid(f"{sample.address!r} is not an IP address.")
    origin = sample.origin if "://" in sample.origin else f"https://{sample.origin}"
    if sample.origin and not host_of(origin):
        raise Invalid(f"{sample.origin!r} is not a host such as example.com.")
    if not 0 <= sample.seconds <= 10**8:
        raise Invalid("The seconds on the page must be a number from 0 up.")
    if sample.sender in _SIGNALS:
        posted[names.SIGNALS] = json.dumps(_SIGNALS[sample.sender])
        posted[names.TIME_TOKEN] = issue_time_token(compiled.keys, compiled.scope, now - sample.seconds)
    if sample.trap and policy.honeypot_fields:
        posted[policy.honeypot_fields[0]] = "filled in by a bot"
    if sample.captcha:
        posted |= {fields[0]: "solved" for fields in names.CAPTCHA_TOKENS.values()}
    if form.spec.paused:
        verdict = Verdict(Action.REJECT, reason="form-not-live", gate="shape")
    else:
        client = Client(compiled, address, {"origin": origin} if sample.origin else {}, now)
        verdict = dry_run(compiled, Submission(compiled, client, posted))
    return verdict, _by_gate(verdict, policy)


def dry_run(compiled: CompiledPolicy, submission: Submission) -> Verdict:
    """Judge with counters of its own, which start empty, and take any CAPTCHA token for a good one."""
    runner = GateRunner(compiled.keys)
    try:
        return runner.run(_without_provider(pipeline.check(compiled, submission, conceal=True)))
    finally:
        runner.close()


def _without_provider(coroutine: GateCoroutine[Verdict]) -> GateCoroutine[Verdict]:
    answer = None
    try:
        while True:
            question = coroutine.send(answer)
            if isinstance(question, Assess):
                question = question._replace(conceal=False)  # No sender is timing a dry run.
            answer = Verification("passed") if isinstance(question, Verify) else (yield question)
    except StopIteration as done:
        return done.value  # type: ignore[no-any-return]


def _by_gate(verdict: Verdict, policy: Policy) -> list[GateResult]:
    rows_on = {_ROW_OF[gate.name] for gate in GATES if gate.is_on(policy)}
    found: dict[str, list[Finding]] = {gate.name: [] for gate in GATES if not gate.shown_with}
    for finding in verdict.findings:
        # A finding that no gate declares is one of the content filter's clues.
        name = BUILT_IN.gate_of[finding.id].name if finding.id in BUILT_IN.gate_of else "content"
        if name in _ROW_OF:
            found[_ROW_OF[name]].append(finding)
    decisive = None if verdict.action is Action.ACCEPT else _ROW_OF.get(verdict.gate or "")
    if decisive:
        found[decisive] += [
            Finding(e.code, 0, f"{e.field or ''} {e.message}".strip()) for e in verdict.errors
        ]
    results, refused = [], False
    for gate, findings in found.items():
        if gate == decisive:
            results.append(GateResult(gate, "stopped", findings))
            refused = verdict.action is Action.REJECT and verdict.reason != "blocked"
        elif any(finding.points for finding in findings):
            results.append(GateResult(gate, "noted", findings))
        elif not (gate in rows_on or findings):
            results.append(GateResult(gate, "off", []))
        else:
            unasked = gate == "captcha" and not findings
            results.append(GateResult(gate, "skipped" if refused or unasked else "passed", findings))
    return results
