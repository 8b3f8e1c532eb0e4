"""What the operator is told when the database, Redis or the file store cannot be used."""

import io
import logging
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from redis import RedisError

from gatepost.backends import outages
from gatepost.backends.redis import RedisCounters
from gatepost.server.errors import Conflict, DatabaseError, Invalid
from gatepost.server.runtime import storage_checks
from gatepost.server.runtime.file_storage import FolderStorage, S3Storage
from gatepost.server.settings import Settings
from gatepost.server.store.database import Database
from gatepost.server.store.restore_lock import RestoreLock
from harness.proxies import PgBouncer
from harness.server import Server
from harness.stand_ins import StrictS3


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("sqlite://", "names no file"),
        ("SQLITE:///", "names no file"),
        ("sqlite:///:memory:", "names no file"),
        ("sqlite:///file:x?mode=memory&uri=true", "names no file"),
        ("sqlite://data/gatepost.db", "names a host"),
        ("sqlite:gatepost.db", "not a database's URL"),
        ("postgresql:hunter2", "not a database's URL"),
        ("sqlite:///{folder}", "not a file in a folder"),
        ("sqlite:///{folder}/missing/gatepost.db", "not a file in a folder"),
        ("sqlite:///{folder}/gatepost.db?timeout=soon", "an option"),
    ],
)
def test_a_useless_database_url_is_refused_with_its_cause(url, cause, tmp_path):
    with pytest.raises(Invalid, match=cause) as refused:
        Database(url.format(folder=tmp_path))
    assert "hunter2" not in str(refused.value)


def test_an_old_sqlite_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(Invalid, match=r"needs 3\.35"):
        Database(tmp_path / "gatepost.db")


def test_a_database_failure_is_logged_without_its_parameters(services, caplog):
    with pytest.raises(DatabaseError), services.db.write() as connection:
        connection.execute(sa.text("INSERT INTO lost VALUES (:text)"), {"text": "a visitor's words"})
    assert "The database failed" in caplog.text
    assert "lost" in caplog.text
    assert "visitor" not in caplog.text


def test_a_refused_redis_login_is_logged_without_the_password(redis, caplog):
    counters = RedisCounters(redis.url.replace("//", "//someone:hunter2@"), timeout=10)
    with pytest.raises(RedisError):
        counters.add("key", 1)
    counters.close()
    assert "invalid username-password pair" in caplog.text
    assert "hunter2" not in caplog.text


def test_a_failing_uploads_folder_is_logged(tmp_path, caplog):
    (tmp_path / "uploads").touch()
    with pytest.raises(NotADirectoryError):
        FolderStorage(tmp_path / "uploads").put("abc", io.BytesIO(b"x"))
    assert "The uploads folder failed: Not a directory" in caplog.text


def test_a_repeated_line_is_logged_once_a_minute_with_a_count(clock):
    repeats = outages.Repeats(clock)

    def logged(*args):
        record = logging.makeLogRecord({"msg": "%d posts were not stored: %s", "args": args})
        return repeats.filter(record) and record.getMessage()

    assert [bool(logged(size, "disk full")) for size in range(4)] == [True, False, False, False]
    assert logged(1, "locked") == "1 posts were not stored: locked"
    clock.advance(60)
    assert logged(9, "disk full") == "9 posts were not stored: disk full (3 more like this were not logged)"


@pytest.fixture
def bucket(monkeypatch):
    with StrictS3() as running:
        for name, value in running.env.items():
            monkeypatch.setenv(name, value)
        running.storage = S3Storage("s3://bucket/uploads")
        yield running


@pytest.mark.parametrize(
    ("status", "code", "remedy"),
    [
        (403, "InvalidAccessKeyId", "AWS_ACCESS_KEY_ID"),
        (403, "SignatureDoesNotMatch", "AWS_SECRET_ACCESS_KEY"),
        (403, "AccessDenied", "s3:GetObject"),
        (301, "PermanentRedirect", "AWS_REGION"),
        (400, "AuthorizationHeaderMalformed", "AWS_REGION"),
        (404, "NoSuchBucket", "Create the bucket"),
    ],
)
def test_s3s_errors_are_logged_and_never_taken_for_a_missing_file(bucket, caplog, status, code, remedy):
    storage = bucket.storage
    bucket.errors = dict.fromkeys(("GET", "PUT", "POST", "DELETE"), (status, code))
    for call in (lambda key: storage.put(key, io.BytesIO(b"x")), storage.read, storage.delete):
        caplog.clear()
        with pytest.raises(OSError, match=remedy) as failure:
            call("abc")
        assert not isinstance(failure.value, FileNotFoundError)
        assert remedy in caplog.text
        assert bucket.TOKEN not in caplog.text


def test_a_403_is_a_missing_file_only_if_other_files_can_be_read(bucket):
    with pytest.raises(FileNotFoundError):
        bucket.storage.read("abc")
    bucket.errors = {"GET": (403, "AccessDenied")}
    with pytest.raises(OSError, match="AccessDenied"):
        bucket.storage.read("abc")


@pytest.mark.parametrize(
    ("settings", "warned"),
    [
        ({"database_url": "postgresql://db.example/forms"}, True),
        ({"database_url": "postgresql://db.example/forms", "files_url": "s3://bucket"}, False),
        ({"database_url": "postgresql://db.example/forms", "max_files": 0}, False),
        ({"database_url": "postgresql://127.0.0.1/forms"}, False),
        ({"database_url": "postgresql:///forms?host=/run/postgresql"}, False),
        ({}, False),
    ],
)
def test_uploads_on_a_local_disk_beside_a_remote_database(settings, warned):
    assert bool(storage_checks.local_uploads_warning(Settings(data_dir="/no-volume", **settings))) is warned


def test_a_database_in_a_container_needs_a_volume(monkeypatch):
    monkeypatch.setenv("FLY_APP_NAME", "forms")
    assert "no volume" in storage_checks.ephemeral_database_warning(Settings(data_dir="/no-volume"))
    monkeypatch.setattr("os.path.ismount", lambda path: str(path) == "/volume")
    assert storage_checks.ephemeral_database_warning(Settings(data_dir="/volume/data")) is None


def test_a_direct_connection_still_prepares_statements(postgres):
    db = Database(postgres.database())
    with db.read() as connection:
        assert connection.connection.driver_connection.prepare_threshold is not None
    db.close()


needs_pgbouncer = pytest.mark.skipif(not PgBouncer.executable(), reason="PgBouncer is not installed")


@needs_pgbouncer
def test_a_restores_lock_is_not_left_behind_in_a_pooler(postgres):
    with PgBouncer(postgres.database()) as pooler:
        db = Database(pooler.url)
        with db.snapshot(), db.snapshot(), db.snapshot():
            pass  # The pooler now has three sessions to hand out in turn.
        for alone in (False, True):
            with RestoreLock(db, alone=alone):
                if alone:
                    with pytest.raises(Conflict):
                        RestoreLock(db).hold()
            with db.read() as connection:
                held = "SELECT count(*) FROM pg_locks JOIN pg_database d ON d.oid = database"
                held += " WHERE locktype = 'advisory' AND datname = current_database()"
                assert connection.exec_driver_sql(held).scalar() == 0
        db.close()


@needs_pgbouncer
def test_posts_through_a_transaction_pooler(postgres, tmp_path):
    with PgBouncer(postgres.database()) as pooler, Server(tmp_path / "d", database_url=pooler.url) as server:
        form = server.form()
        with ThreadPoolExecutor(8) as pool:
            replies = pool.map(lambda n: form.post({"message": f"Where is order {n}?"}), range(80))
            assert [reply.status_code for reply in replies] == [200] * 80
        assert len(form.submissions()) == 80
        assert len(form.export("jsonl").text.splitlines()) == 80
    assert "ERROR" not in server.output
    assert "WARNING" not in server.output
