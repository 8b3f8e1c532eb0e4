import pytest

from gatepost.backends.gate_runner import GateRunner
from gatepost.engine import pipeline
from gatepost.engine.addresses import parse_address
from gatepost.engine.presets import resolve
from gatepost.engine.submission import Client, CompiledPolicy, Submission
from gatepost.engine.tokens import Keys
from harness.server import fresh_address

MESSAGE = {"name": "Ada", "email": "ada@example.org", "message": "Do you open on Sundays?"}


class Gates:
    """The pipeline for one form, with the vendors' stand-in behind it."""

    def __init__(self, vendor, clock, preset, policy, counters, verify_urls):
        if preset == "verified":
            policy.setdefault("captcha", {"secret": vendor.SECRET})
        keys = Keys("a test's secret")
        self.compiled = CompiledPolicy(resolve(preset, policy), keys, "form")
        self.outages = []
        urls = verify_urls or {name.partition("_")[0]: url for name, url in vendor.settings.items()}
        self.answers = GateRunner(
            keys, counters, verify_urls=urls, clock=clock, on_outage=self.outages.append
        )
        self._vendor, self._clock = vendor, clock

    def post(self, fields, *, ip=None, headers=None):
        client = Client(self.compiled, parse_address(ip or fresh_address()), headers or {}, self._clock())
        return self.answers.run(pipeline.check(self.compiled, Submission(self.compiled, client, fields)))

    def person(self, fields=None, *, ip=None, headers=None):
        """A post with all that any preset asks of a person, but for what the arguments replace."""
        token = {"cf-turnstile-response": self._vendor.token()}
        signals = {"x-abuse-signals": '{"pointer": 12, "key": 40, "focus": 3}'}
        return self.post(MESSAGE | token | (fields or {}), ip=ip, headers=signals | (headers or {}))


@pytest.fixture
def gates(vendor, clock):
    made = []

    def make(preset="balanced", *, counters=None, verify_urls=None, **policy):
        made.append(Gates(vendor, clock, preset, policy, counters, verify_urls))
        return made[-1]

    yield make
    for one in made:
        one.answers.close()
