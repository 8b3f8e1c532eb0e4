"""`gatepost score` reads each of our exports in text, and says which cannot give the server's scores."""

import json

import pytest

from tests.cli.scoring import PITCH, run


@pytest.mark.parametrize("format", ["jsonl", "json", "csv"])
def test_an_export_is_scored(target, format):
    target.load(json.dumps([{"message": "Are you open on Friday?"}, {"message": PITCH}]))
    result = run("score", target.export(format))
    assert [json.loads(line)["content_score"] > 0.7 for line in result.stdout.splitlines()] == [False, True]
    assert result.stderr.count("export as JSON Lines") == (format == "csv")
