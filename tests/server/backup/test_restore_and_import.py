"""What a restore brings back beside the submissions, and what it and an import leave in the audit log."""

from contextlib import closing

import typer
from typer.testing import CliRunner

from gatepost.server.cli.backup import backup, restore
from gatepost.server.cli.importing import import_file
from gatepost.server.manage import audit
from gatepost.server.manage.inbox import search, submissions, triage
from gatepost.server.models.states import Triage
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from tests.server.stored_form import StoredForm


def run(command, data_dir, *arguments, **options):
    app = typer.Typer()
    app.command()(command)
    result = CliRunner().invoke(
        app, list(map(str, arguments)), env={"GATEPOST_DATA_DIR": str(data_dir)}, **options
    )
    assert result.exit_code == 0, result.output


def opened(data_dir):
    return closing(open_services(Settings(data_dir=data_dir)))


def logged(services, action):
    entries, _ = audit.page(services, None, None, 10)
    return [(entry["target"], entry["detail"]) for entry in entries if entry["action"] == action]


def test_a_restore_brings_back_notes_and_what_was_read_or_done(tmp_path):
    with opened(tmp_path) as services:
        inbox = StoredForm(services)
        ids = read, done, _ = [inbox.post({"message": word}).id for word in ("Roses", "Tulips", "Asters")]
        triage.mark_all_read(services, inbox.form, read)
        triage.mark(services, inbox.form, {done: Triage.DONE})
        triage.set_note(services, inbox.form, done, "Rang Zoë back.\nAll settled.")
        run(backup, tmp_path, tmp_path / "monday.zip")

        triage.mark(services, inbox.form, dict.fromkeys(ids, Triage.DONE))
        triage.set_note(services, inbox.form, read, "Written after the backup")
        search.index_batch(services, 3)
    run(restore, tmp_path, tmp_path / "monday.zip", "--replace")

    with opened(tmp_path) as services:
        progress = triage.progress_by_id(services, ids)
        assert [tuple(progress[id]) for id in ids] == [
            (Triage.READ, ""),
            (Triage.DONE, "Rang Zoë back.\nAll settled."),
            (Triage.UNREAD, ""),
        ]
        form = services.forms.named(inbox.slug)
        found = search.find(services, form, "tulips", "all", submissions.EVERYTHING, None, 10)
        assert [item.id for item in found.items] == [done]
        ((name, detail),) = logged(services, "server.restore")
        assert (name, detail.partition(", as of")[0]) == ("monday.zip", "1 form, 3 submissions and 0 files")


def test_only_an_import_that_adds_rows_is_logged(tmp_path):
    with opened(tmp_path) as services:
        slug = StoredForm(services).slug
        for options in (["--dry-run"], [], []):
            run(import_file, tmp_path, slug, "-", *options, input="message,spam\nHello,no\nBuy now,yes\n")
        assert logged(services, "submissions.import") == [(slug, "1 to the inbox, 1 to spam")]
