"""An import reads its file twice: once to check all of it, and only then to store it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import IO, Any

from ..errors import Invalid
from ..models.form import Form
from ..models.ids import new_id, time_of
from ..models.records import CHECKED_BY, DAY, StoredFile, to_json
from ..models.states import SpamReason, Status
from ..services import Services
from ..store.submissions import imports, triage
from ..store.submissions.imports import Imported
from . import entries, limits, workbooks
from .dates import Dates
from .entries import Entry
from .identity import Ids
from .sources import TextSource, WorkbookSource

_BATCH_ROWS = 500
_BATCH_BYTES = 4_000_000
_META = ("subject", "origin", "network", "known")

Progress = Callable[[str, int, int], None]
"""A callback that gets the stage, how many bytes have been read, and the file's size."""


@dataclass(frozen=True, slots=True)
class Options:
    encoding: str | None = None
    header_line: int | None = None
    date_column: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    spam: bool = False
    dry_run: bool = False
    sheet: str | None = None


@dataclass(slots=True)
class Report:
    inbox: int = 0
    spam: int = 0
    present: int = 0
    """Rows that the form already had."""
    notes: list[str] = field(default_factory=list)


def run(services: Services, form: Form, file: IO[bytes], options: Options, progress: Progress) -> Report:
    """`file` must be seekable. If it is refused, with Invalid, nothing has been stored."""
    return _Import(services, form, file, options, progress).run()


class _Import:
    def __init__(
        self, services: Services, form: Form, file: IO[bytes], options: Options, progress: Progress
    ) -> None:
        self._services = services
        self._form = form
        self._file = file
        self._size = file.seek(0, 2)
        self._options = options
        self._progress = progress
        self._report = Report()
        self._dates = Dates(options.date_order, options.timezone, services.now())
        max_row = limits.max_row(services.settings)
        self._source = (
            WorkbookSource(file, options.sheet, options.header_line, max_row)
            if workbooks.is_zip(file)
            else TextSource(file, options.encoding, options.header_line, max_row)
        )

    def run(self) -> Report:
        self._check()
        self._store()
        return self._report

    def _entries(self, stage: str) -> Iterator[tuple[int, Entry]]:
        for count, (line, row, is_our_table) in enumerate(self._source.rows()):
            if count % 100 == 0:
                self._progress(stage, self._file.tell(), self._size)
            if is_our_table:
                yield line, entries.from_our_table(line, row)
            elif row:
                yield line, entries.from_row(line, row, self._form, self._options.date_column)
        self._progress(stage, self._size, self._size)

    def _check(self) -> None:
        date_columns: dict[str, None] = {}
        undated = first_undated = files = 0
        for line, entry in self._entries("Checking"):
            files += len(entry.verdict.files)
            if entry.date:
                self._dates.check(line, entry.date)
                if not entry.id:
                    date_columns[repr(entry.date_column)] = None
            else:
                undated, first_undated = undated + 1, first_undated or line
        self._dates.settle()
        if self._options.date_column and undated and not date_columns:
            raise Invalid(f"--date-column: no row has a value under {self._options.date_column!r}.")

        self._report.notes += self._source.notes
        note = self._report.notes.append
        if date_columns:
            zone = " Those with no time zone were read as UTC (--timezone)." * self._dates.assumed_utc
            note(f"Dates come from {', '.join(date_columns)} (--date-column).{zone}")
        if undated:
            note(
                f"Rows with no date: {undated:,}, the first on line {first_undated}. "
                "They are dated when the form was made."
            )
        if files:
            note(f"Files: {files:,}. An export holds their names and not their contents.")

    def _batches(self) -> Iterator[list[Imported]]:
        ids = Ids(self._form)
        # An undated row's place in the file may change from one export to the next, and its hash does not.
        with self._services.db.read() as connection:
            undated = {id[13:] for id in imports.ids_between(connection, self._form.id, *ids.undated_range)}
        batch: list[Imported] = []
        size = 0
        for line, entry in self._entries("Storing"):
            time = self._dates.read(line, entry.date) if entry.date else None
            id = entry.id or ids.id_for(entry, time)
            spare_id = ids.spare(id)
            if time is None and (id[13:] in undated or spare_id[13:] in undated):
                self._report.present += 1
                continue
            row = self._row(id, time_of(id) if time is None else time, entry)
            files = [
                StoredFile(new_id(self._services.clock()), **file.model_dump(), stored=False)
                for file in entry.verdict.files
            ]
            batch.append(Imported(row, spare_id, files))
            size += row["size"]
            if len(batch) >= _BATCH_ROWS or size > _BATCH_BYTES:
                yield batch
                batch, size = [], 0
        yield batch

    def _row(self, id: str, time: int, entry: Entry) -> dict[str, Any]:
        verdict = entry.verdict
        is_spam = verdict.status == Status.SPAM or self._options.spam
        fields = to_json(entry.fields)
        findings = to_json([finding.model_dump() for finding in verdict.findings])
        meta = {name: value for name in _META if (value := getattr(verdict, name))}
        if verdict.checked:
            meta[CHECKED_BY] = "imported"  # No key has this id. The mark keeps it from being delivered.
        return {
            "id": id,
            "form_id": self._form.id,
            "created_at": time,
            "status": Status.SPAM if is_spam else Status.INBOX,
            "spam_reason": (verdict.spam_reason or SpamReason.IMPORTED) if is_spam else None,
            "doubtful": verdict.doubtful,
            "label": verdict.label,
            "score": verdict.score,
            "content_score": verdict.content_score,
            "size": len(fields) + len(findings) + len(verdict.subject or ""),
            "findings": findings,
            "meta": to_json(meta | {"imported": True}),
            "fields": fields,
        }

    def _store(self) -> None:
        db, report, policy = self._services.db, self._report, self._form.compiled.policy
        days = {"spam": policy.keep_spam_days, "inbox": policy.keep_inbox_days or None}
        expired = dict.fromkeys(days, 0)
        for batch in self._batches():
            step = imports.missing if self._options.dry_run else imports.add
            with db.read() if self._options.dry_run else db.write() as connection:
                new = step(connection, self._form.id, batch)
                if not self._options.dry_run:
                    inbox = [one.row["id"] for one in new if one.row["status"] == Status.INBOX]
                    triage.add_as_read(connection, self._form.id, inbox, self._services.now())
            report.present += len(batch) - len(new)
            for row, _, _ in new:
                report.spam += row["status"] == Status.SPAM
                report.inbox += row["status"] == Status.INBOX
                spared = row["spam_reason"] in (SpamReason.QUOTA, SpamReason.REVIEW)
                if (kept := days[row["status"]]) is not None and not spared:
                    expired[row["status"]] += row["created_at"] <= self._services.now() - kept * DAY
        for status, count in expired.items():
            if count:
                report.notes.append(
                    f"In {status}, older than keep_{status}_days ({days[status]}): {count:,}. "
                    "A running server deletes those within a minute. "
                    "To keep them, raise that setting and import again."
                )
