"""Each `NAME_target` takes a scratch folder, and returns the function that tries one input."""

import asyncio
import base64
import io
import json
import shutil
from contextlib import suppress

from gatepost import Guard
from gatepost.engine import names, tokens
from gatepost.replies.problems import Problem
from gatepost.server.backup.restore import restore_backup
from gatepost.server.errors import OwnerError
from gatepost.server.importing import documents, importer
from gatepost.server.importing.dates import Dates
from gatepost.server.manage.exports import export
from gatepost.server.manage.forms import forms
from gatepost.server.models.records import iso, to_json
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from gatepost.server.store import schema
from gatepost.server.web.public.body import Body
from gatepost.server.web.public.stream import Budget, Stream

from .inputs import packed

_NOW = 1_800_000_000


def _quiet(*step):
    pass


def _body_target(folder, media_type):
    folder.mkdir(exist_ok=True)
    settings, loop = Settings(data_dir=folder, max_fields=20, max_files=2), asyncio.new_event_loop()

    def run(data):
        charset, _, body = data.partition(b"\n")
        chunks, uploads = [body[len(body) // 2 :], body[: len(body) // 2]], []

        async def receive():
            return {"type": "http.request", "body": chunks.pop(), "more_body": bool(chunks)}

        with suppress(Problem):
            reader = Body({"content-type": f"{media_type}; charset={charset.decode('latin-1')}"}, settings)
            fields = loop.run_until_complete(reader.read(Stream(receive, 5, Budget(2**20)), uploads))
            assert json.loads(to_json(fields).encode()) == fields
            to_json([(upload.field, upload.name) for upload in uploads]).encode()
        for upload in uploads:
            upload.data.close()

    return run


def urlencoded_target(folder):
    return _body_target(folder, "application/x-www-form-urlencoded")


def multipart_target(folder):
    return _body_target(folder, "multipart/form-data; boundary=b")


def json_target(folder):
    return _body_target(folder, "application/json")


def _checker():
    """Through all the gates, since what a parser lets by can still break the one that uses it."""
    guard = Guard(secret="s" * 32, preset="adaptive")

    def check(fields, headers):
        verdict = guard.check({"message": "Do you open on Sundays?", **fields}, headers=headers)
        to_json([finding.as_dict() for finding in verdict.findings]).encode()
        return {finding.id for finding in verdict.findings}

    # An earlier gate that ended the check would leave these parsers untried.
    assert {"token-forged", "automation"} <= check(
        {names.TIME_TOKEN: "x", names.SIGNALS: '{"webdriver":true}'}, {}
    )
    return check


def signals_target(folder):
    check = _checker()

    def run(data):
        text, session = data.decode("latin-1"), base64.b64encode(data).decode()
        check({}, {names.SIGNALS_HEADER: text, "formspree-session-data": session})
        check({names.SIGNALS: text, names.LOADED_AT: text}, {"formspree-session-data": text})

    return run


def tokens_target(folder):
    keys, check = tokens.Keys("secret"), _checker()

    def run(data):
        text = data.decode("utf-8", "replace")
        assert tokens.read_time_token(keys, "form", text) is None
        assert tokens.read_time_token(keys, text, tokens.issue_time_token(keys, text, _NOW)) == _NOW
        assert keys.unsign("one", keys.sign("other", text)) is None
        check({names.TIME_TOKEN: text}, {})

    return run


def dates_target(folder):
    def run(data):
        values = data.decode("utf-8", "replace").split("\n")
        with suppress(ValueError, RecursionError):
            values = [documents.decode(values[0])[0]] if data.startswith(b"{") else values
        dates = Dates(None, "Europe/Berlin" if len(data) % 2 else None, _NOW * 1000)
        with suppress(OwnerError):
            for value in values:
                dates.check(1, value)
            dates.settle()
            for value in values:
                iso(dates.read(1, value))

    return run


def installation(folder):
    shutil.rmtree(folder, ignore_errors=True)
    services = open_services(Settings(data_dir=folder), clock=lambda: _NOW)
    return services, forms.create(services, {"slug": "fuzzed"}).form


def load(services, form, content):
    return importer.run(services, form, io.BytesIO(content), importer.Options(), _quiet)


def import_target(folder):
    services, form = installation(folder)

    def run(data):
        try:
            load(services, form, data)
        except OwnerError:
            return
        # What was taken must be fit to go out, and to be recognised when it comes back.
        report = load(services, form, b"".join(export.export(services, form, "xlsx", "all", "")))
        assert report.inbox + report.spam == 0
        with services.db.write(durable=False) as connection:
            connection.execute(schema.submissions.delete())

    return run


def workbook_target(folder):
    services, form = installation(folder)

    def run(data):
        with suppress(OwnerError):
            importer.run(services, form, io.BytesIO(packed(data)), importer.Options(dry_run=True), _quiet)

    return run


def backup_target(folder):
    services, _ = installation(folder)

    def run(data):
        (folder / "fuzzed.zip").write_bytes(packed(data))
        try:
            restore_backup(services, folder / "fuzzed.zip", _quiet, replace=True)
        except OwnerError:
            return
        # A server must be able to start on what was taken.
        open_services(services.settings, migrate=False).close()

    return run
