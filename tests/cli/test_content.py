import json

import pytest
import typer
from typer.testing import CliRunner

from gatepost.cli.content import evaluate, score
from gatepost.engine.gates.content import inspect

REAL = "Is the café open on Sunday?"
SPAM = "Cheap cialis and viagra pills, order online today"

app = typer.Typer()
app.command()(score)
app.command()(evaluate)


def lines(*rows):
    return "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows)


def run(command, data, *options):
    return CliRunner().invoke(app, [command, "-", *options], input=data)


def test_score_prints_what_the_gate_finds(tmp_path):
    rows = [{"text": REAL, "name": "Ada"}, {"text": SPAM}]
    file = tmp_path / "rows.jsonl"
    file.write_text(lines(*rows), "utf-8")
    result = CliRunner().invoke(app, ["score", str(file)])
    real, spam = map(json.loads, result.stdout.splitlines())
    assert real == {"content_score": inspect(rows[0])[0], "findings": []}
    assert spam["content_score"] > 0.7
    assert spam["findings"] == [
        {"id": f.id, "points": f.points, "detail": f.detail} for f in inspect(rows[1])[1]
    ]


def test_a_rows_label_and_source_are_not_scored():
    assert run("score", lines({"text": REAL, "label": "spam", "source": SPAM})).stdout == (
        run("score", lines({"text": REAL})).stdout
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\r\n", "\r", "\n \n"])
def test_files_as_people_save_them(encoding, ending):
    text = lines({"text": REAL + "\u2028Thanks"}, {"text": SPAM})
    result = run("score", text.replace("\n", ending).encode(encoding))
    assert len(result.stdout.splitlines()) == 2
    assert result.stdout == run("score", text).stdout


def test_a_code_page_is_named_not_guessed():
    text = lines({"text": "Hello"}, {"text": REAL})
    refused = run("score", text.encode("cp1252"))
    assert refused.exit_code == 1
    assert "Line 2" in refused.stderr
    assert run("score", text.encode("cp1252"), "--encoding", "cp1252").stdout == run("score", text).stdout


@pytest.mark.parametrize("bad", ["{broken", "[1]", '{"id": 1}', "[" * 100_000], ids=range(4))
def test_errors_name_the_line(bad):
    result = run("score", f'{{"text": "Hello"}}\n\n{bad}\n')
    assert result.exit_code == 1
    assert "Line 3" in result.stderr


def test_a_missing_file_is_an_error(tmp_path):
    result = CliRunner().invoke(app, ["score", str(tmp_path / "absent.jsonl")])
    assert result.exit_code == 1
    assert "Cannot read" in result.stderr


def test_evaluate_counts_both_kinds_of_mistake():
    data = lines(
        {"text": SPAM, "label": "spam"},
        {"text": REAL, "label": "Spam"},
        {"text": REAL, "label": "ham"},
        {"id": "a", "status": "spam", "label": "legit", "fields": {"message": SPAM}},
        {"id": "b", "status": "inbox", "label": None, "fields": {"message": REAL}},
    )
    figures = json.loads(run("evaluate", data, "--json").stdout)
    assert (figures["catch_rate"], figures["false_positive_rate"], figures["unlabelled"]) == (0.5, 0.5, 1)
    assert (figures["missed_lines"], figures["false_positive_lines"]) == ([2], [4])
    assert "False positives: 1 of 3 (33.3%)" in run("evaluate", data, "--trust-status").stdout
    assert "Spam caught: 2 of 2" in run("evaluate", data, "--keyword", "café").stdout
    assert "Spam caught: 0 of 2" in run("evaluate", data, "--threshold", "1").stdout


@pytest.mark.parametrize(("label", "message"), [("maybe", "Line 1"), (None, "No row has a label")])
def test_evaluate_needs_labels(label, message):
    result = run("evaluate", lines({"text": REAL, "label": label}))
    assert result.exit_code == 1
    assert message in result.stderr
