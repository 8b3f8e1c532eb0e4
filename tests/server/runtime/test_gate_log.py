import pytest

from gatepost.server.store import schema
from gatepost.server.store.forms import events
from tests.server.stored_form import everything


def test_a_post_during_a_failed_flush_keeps_its_count_and_time(stored_form, services, clock, monkeypatch):
    def record():
        services.gate_log.record(stored_form.form.id, "shape", "refused", "too-large", None, {})

    def fail_after_another_post(connection, entries):
        clock.advance(1)
        record()
        raise OSError("The disk is full.")

    clock.advance(60 - clock() % 60)
    record()
    with monkeypatch.context() as patched:
        patched.setattr(events, "add", fail_after_another_post)
        with pytest.raises(OSError, match="full"):
            services.gate_log.flush()
    services.gate_log.flush()
    (entry,) = everything(services, schema.events)
    assert (entry._mapping["count"], entry.last_at) == (2, services.now())
