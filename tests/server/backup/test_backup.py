import json
import random
import stat
import zipfile
from contextlib import closing
from types import SimpleNamespace

import pytest

from gatepost.server.backup.restore import restore_backup
from gatepost.server.backup.write import back_up
from gatepost.server.errors import Conflict, Invalid
from gatepost.server.manage.accounts import keys
from gatepost.server.manage.inbox import submissions
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from gatepost.server.store import schema
from gatepost.server.store.restore_lock import RestoreLock
from tests.server.stored_form import StoredForm, everything


def quiet(stage, done, total):
    assert 0 <= done <= total


def state(services):
    """Every row but the marks, every upload, and the secret."""
    tables = [table for table in schema.metadata.sorted_tables if table is not schema.checkpoints]
    folder = services.settings.data_dir
    uploads = {path.name: path.read_bytes() for path in folder.glob("uploads/*/*")}
    return {t.name: everything(services, t) for t in tables}, uploads, (folder / "secret").read_text()


@pytest.fixture
def original(tmp_path, clock):
    with closing(open_services(Settings(data_dir=tmp_path / "original"), clock=clock)) as services:
        stored_form = StoredForm(services)
        stored_form.post({"z": "a\0b 🙂", "a": [1, None]}, file=random.Random(1).randbytes(3000), key="k")
        submissions.label(services, [stored_form.post(spam="content").id], "spam")
        keys.create(services, "deploys")
        services.gate_log.record(stored_form.form.id, "shape", "refused", "too-large", None, {})
        services.gate_log.flush()
        back_up(services, tmp_path / "backup.zip", quiet)
        yield services


@pytest.fixture
def archive(original, tmp_path):
    return tmp_path / "backup.zip"


def rewritten(archive, name, change):
    """A sound zip file in which one member differs. `change` returns None to leave it out."""
    path = archive.with_name("rewritten.zip")
    with zipfile.ZipFile(archive) as source, zipfile.ZipFile(path, "w") as out:
        for member in source.namelist():
            data = source.read(member)
            if (data := change(data) if member.startswith(name) else data) is not None:
                out.writestr(member, data)
    return path


def test_everything_comes_back_and_goes_on_to_the_next_database(original, archive, services, tmp_path):
    assert restore_backup(services, archive, quiet, replace=False)[1]
    assert state(services) == state(original)
    back_up(services, archive, quiet)
    with closing(open_services(Settings(data_dir=tmp_path / "third"))) as third:
        restore_backup(third, archive, quiet, replace=False)
        assert state(third) == state(original)
    assert {stat.S_IMODE(path.stat().st_mode) for path in (archive, tmp_path / "third/secret")} == {0o600}
    # New rows get numbers that the restored ones do not have.
    stored_form = StoredForm(services)
    assert stored_form.post().how == "new"
    services.gate_log.record(stored_form.form.id, "shape", "refused", "too-large", None, {})
    services.gate_log.flush()


def test_a_target_with_data_is_replaced_only_when_asked(original, archive, stored_form, services):
    stored_form.post(file=b"old")
    before = state(services)
    with pytest.raises(Conflict, match="--replace"):
        restore_backup(services, archive, quiet, replace=False)
    assert state(services) == before
    for _ in range(2):
        restore_backup(services, archive, quiet, replace=True)
        assert state(services) == state(original)


def test_a_damaged_backup_changes_nothing(archive, stored_form, services):
    stored_form.post(file=b"old")
    before, whole = state(services), archive.read_bytes()

    def refused(path, why="damaged"):
        with pytest.raises(Invalid, match=why):
            restore_backup(services, path, quiet, replace=True)
        assert state(services) == before

    refused(rewritten(archive, "files/", lambda data: None))
    refused(rewritten(archive, "tables/forms.", lambda data: None))
    refused(rewritten(archive, "tables/deliveries", lambda data: data.partition(b"\n")[0]))
    refused(rewritten(archive, "tables/submissions", lambda data: data + data.splitlines()[-1]))
    refused(rewritten(archive, "manifest", lambda data: b"[]"))
    refused(
        rewritten(archive, "manifest", lambda data: json.dumps(json.loads(data) | {"format": 2})), "newer"
    )
    for name, old, new in (
        ("tables/submissions", b",false,", b',"no",'),
        ("tables/submissions", b'"inbox"', b"[]"),
        ("tables/submissions", b"\n[1,", b"\n[99999999999999999999,"),
        ("tables/forms.", b"balanced", b"unknown"),
        ("secret", b"", b"\xff"),
    ):
        refused(rewritten(archive, name, lambda data, pair=(old, new): data.replace(*pair)))
    upload = whole.index(b"files/") + 1000
    for damaged in (b"", whole[:-100], whole[100:], whole[:upload] + b"oops" + whole[upload + 4 :]):
        archive.write_bytes(damaged)
        refused(archive)


def test_a_backup_is_of_one_moment_and_holds_up_no_post(stored_form, services, tmp_path):
    first = stored_form.post().id
    manifest, _ = back_up(services, tmp_path / "b.zip", lambda *progress: stored_form.post())
    assert manifest.rows["submissions"] == 1 < len(stored_form.ids())
    restore_backup(services, tmp_path / "b.zip", quiet, replace=True)
    assert stored_form.ids() == {first}
    assert len(everything(services, schema.deliveries)) == 1


def test_a_failed_backup_spares_the_last_one_and_no_other_file_is_overwritten(original, archive):
    def full(*progress):
        raise OSError("No space left on device")

    whole = archive.read_bytes()
    with pytest.raises(OSError, match="No space"):
        back_up(original, archive, full)
    assert archive.read_bytes() == whole
    assert not list(archive.parent.glob("*.part"))
    with pytest.raises(Conflict, match="not a backup"):
        back_up(original, original.settings.data_dir / "gatepost.db", quiet)


def test_a_backup_of_the_first_format_and_schema_is_migrated(services, tmp_path):
    """Written out here, so that no change to the code can change it too."""
    id = "0" * 26
    row = {"seq": 7, "id": id, "form_id": 3, "created_at": 0, "status": "inbox", "doubtful": False}
    row |= {"score": 0, "size": 15, "findings": "[]", "meta": "{}", "fields": '{"message":"Hi"}'}
    tables = {
        "forms": {"id": 3, "created_at": 0, "version": 1, "lessons_version": 0, "spec": '{"slug":"old"}'},
        "form_names": {"name": "old", "form_id": 3},
        "submissions": row,
    }
    manifest = {"format": 1, "revision": "0001", "created_at": "1970-01-01T00:00:00.000Z", "files": 0}
    manifest |= {"secret_fingerprint": 1, "rows": dict.fromkeys(tables, 1)}
    with zipfile.ZipFile(tmp_path / "old.zip", "w") as out:
        out.writestr("manifest.json", json.dumps(manifest))
        for name, row in tables.items():
            out.writestr(f"tables/{name}.jsonl", f"{json.dumps([*row])}\n{json.dumps([*row.values()])}\n")
    _, same_secret = restore_backup(services, tmp_path / "old.zip", quiet, replace=False)
    submission = submissions.get(services, id)
    assert (submission.fields, submissions.form_of(services, submission).spec.slug) == (
        {"message": "Hi"},
        "old",
    )
    assert not same_secret


@pytest.mark.parametrize("member", ["holiday.jpg", "manifest.json"])
def test_a_zip_file_that_is_no_backup_is_left_alone(original, tmp_path, member):
    with zipfile.ZipFile(path := tmp_path / "photos.zip", "w") as out:
        out.writestr(member, '{"name": "An extension"}')
    before = path.read_bytes()
    with pytest.raises(Conflict, match="not a backup"):
        back_up(original, path, quiet)
    assert path.read_bytes() == before


def test_a_restore_and_a_server_keep_each_other_out(archive, stored_form, services):
    before = state(services)
    with RestoreLock(services.db), RestoreLock(services.db), pytest.raises(Conflict, match="Stop it first"):
        restore_backup(services, archive, quiet, replace=True)
    assert state(services) == before

    def start_a_server(*progress):
        with pytest.raises(Conflict, match="being restored"):
            RestoreLock(services.db).hold()

    restore_backup(services, archive, start_a_server, replace=True)
    with RestoreLock(services.db):
        assert state(services) != before


@pytest.mark.parametrize("services", ["postgres"], indirect=True)
def test_a_server_takes_its_lock_again_after_losing_the_connection(archive, services):
    with RestoreLock(services.db) as lock:
        with services.db.read() as connection:
            connection.exec_driver_sql(
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_locks JOIN pg_database d ON d.oid = database "
                "WHERE locktype = 'advisory' AND datname = current_database()"
            )
        lock.hold()
        with pytest.raises(Conflict, match="Stop it first"):
            restore_backup(services, archive, quiet, replace=True)


def test_a_backup_has_limits_that_its_own_never_pass(original, archive, monkeypatch):
    def refused(path, why):
        with pytest.raises(Invalid, match=why):
            restore_backup(original, path, quiet, replace=True)

    refused(rewritten(archive, "manifest", lambda data: data + b" " * 2**20), "larger than 1 MB")
    with monkeypatch.context() as patch:
        patch.setattr("gatepost.server.backup.archive.max_row", lambda settings: 100)
        refused(archive, "A row of .* is larger")
        patch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=100))
        refused(archive, "are free")
    with zipfile.ZipFile(archive, "a", zipfile.ZIP_DEFLATED) as out:
        out.writestr("padding", bytes(20_000_000))
    refused(archive, "300 times its own size")

    StoredForm(original).post(file=bytes(20_000_000))
    back_up(original, archive, quiet)
    assert restore_backup(original, archive, quiet, replace=True)[0].files == 2
