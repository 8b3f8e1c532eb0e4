import pytest
import sqlalchemy as sa

from gatepost.server.manage.inbox import search, submissions
from gatepost.server.models.records import Filter
from gatepost.server.store import schema
from gatepost.server.store.submissions import search as index
from harness.stored import make_form, post

MESSAGES = {
    "invoice": {"name": "José Köhler", "email": "ada@example.com", "message": "My invoice\nis wrong, R-1042"},
    "chinese": {"message": "请问你们的产品什么时候发货"},
    "mixed": {"message": "iPhoneを買いました", "_subject": "Warranty"},
    "nested": {"order": {"items": [{"sku": 77812}]}, "message": 'Привет, 100% "sure" it\'s wrong\0'},
    "spam": {"email": "example@ada.com", "message": "casino invoice"},
}
QUERIES = {
    "INVOICE": ["spam", "invoice"],
    "invo": ["spam", "invoice"],
    "voice": [],
    "wrong invoice": ["invoice"],
    '"invoice is wrong"': ["invoice"],
    '"wrong invoice"': [],
    "jose kohler": ["invoice"],
    "ada@example.com": ["invoice"],
    "r-1042": ["invoice"],
    "产品": ["chinese"],
    "货": ["chinese"],
    "时候发货": ["chinese"],
    "产发": [],
    "iphone 買い": ["mixed"],
    "warranty": ["mixed"],
    "77812 привет": ["nested"],
    "100% it's": ["nested"],
    "message": [],
    "absent": [],
    "' OR \" * NEAR( :* & \\ \0": [],
    "%": [],
}


def found(services, form, typed, status="all", only=submissions.EVERYTHING):
    return [item.id for item in search.find(services, form, typed, status, only, None, 50, 60).items]


def indexed(services):
    with services.db.read() as connection:
        return connection.scalar(sa.text("SELECT count(*) FROM search_index"))


@pytest.mark.parametrize("in_index", [0, 3, 5])
def test_the_index_and_the_tail_find_the_same(services, in_index):
    form, other = make_form(services), make_form(services, "other")
    ids = {name: post(services, form, fields) for name, fields in MESSAGES.items()}
    post(services, other, MESSAGES["invoice"])
    search.index_batch(services, in_index)
    assert indexed(services) == in_index
    assert {typed: found(services, form, typed) for typed in QUERIES} == {
        typed: [ids[name] for name in names] for typed, names in QUERIES.items()
    }
    assert found(services, form, "invoice", "inbox") == [ids["invoice"]]
    assert found(services, form, "invoice", only=Filter(reason="content")) == [ids["spam"]]
    assert found(services, form, "invoice", only=Filter(before=services.now() - 3000)) == [ids["invoice"]]


def test_pages_cross_from_the_tail_into_the_index_and_resume_when_time_runs_out(services):
    form = make_form(services)
    ids = [post(services, form, {"message": f"parcel {number}"}) for number in range(7)]
    search.index_batch(services, 4)
    for seconds in (60, 0):
        seen, cursor, cut_short = [], None, False
        while not seen or cursor:
            items, cursor, out_of_time = search.find(
                services, form, "parcel", "all", Filter(), cursor, 2, seconds
            )
            seen += [item.id for item in items]
            cut_short |= out_of_time
        assert (seen, cut_short) == (ids[::-1], seconds == 0)


@pytest.mark.parametrize("few_rows", [0, 100])
def test_a_large_index_is_asked_only_for_what_the_newest_rows_lack(services, monkeypatch, few_rows):
    monkeypatch.setattr(search, "_FIRST_SPAN", 5)
    monkeypatch.setattr(index, "_ROWS", 3)
    monkeypatch.setattr(index, "_FEW_ROWS", few_rows)
    ours, other = [make_form(services, slug) for slug in "ab"], make_form(services, "other")
    ids = []
    for number, text in enumerate(("heron parcel", "casino parcel", "parcel", "parcels", "casino parcel")):
        ids.insert(0, post(services, ours[number % 2], {"message": text}))
        post(services, other, {"message": text})
    while search.index_batch(services, 10):
        pass
    assert found(services, ours, "parcel") == ids
    assert found(services, ours, "parcel", "spam") == [ids[0], ids[3]]
    assert found(services, ours, "heron") == ids[-1:]
    with services.db.write() as connection:
        connection.execute(sa.text("DELETE FROM search_index WHERE rowid < 10"))
    assert search.find(services, ours, "parcel", "all", Filter(), None, 1).items[0].id == ids[0]


def test_a_deleted_submission_leaves_the_index(services):
    form = make_form(services)
    gone, kept = (post(services, form, {"message": f"parcel {number}"}) for number in range(2))
    search.index_batch(services, 2)
    submissions.delete(services, [gone])
    assert (indexed(services), found(services, form, "parcel")) == (1, [kept])


def add_rows(connection, form, numbers):
    row = {"form_id": form.id, "created_at": 0, "status": "inbox", "doubtful": False, "score": 0, "size": 9}
    row |= {"findings": "[]", "meta": "{}", "fields": '{"m":"parcel"}'}
    connection.execute(schema.submissions.insert(), [row | {"id": f"{number:026x}"} for number in numbers])


def test_the_indexer_waits_for_a_flood_to_pass(services, clock):
    form, indexer = make_form(services), search.Indexer(services)
    with services.db.write() as connection:
        add_rows(connection, form, range(300))
    clock.advance(1)
    indexer()
    assert indexed(services) == 0
    clock.advance(1)
    indexer()
    assert indexed(services) == 300


def test_the_indexer_stops_when_its_time_is_up_and_goes_on_at_its_next_turn(services, clock, monkeypatch):
    def slow_batch(*args, index_batch=search.index_batch):
        clock.advance(1)
        return index_batch(*args)

    monkeypatch.setattr(search, "index_batch", slow_batch)
    form, indexer = make_form(services), search.Indexer(services, tail=0)
    with services.db.write() as connection:
        add_rows(connection, form, range(300))
    clock.advance(60)
    indexer()
    first = indexed(services)
    indexer()
    assert 0 < first < indexed(services)


@pytest.mark.parametrize("services", ["postgres"], indirect=True)
def test_a_row_that_commits_late_is_not_skipped(services):
    form, indexer = make_form(services), search.Indexer(services, tail=0)
    with services.db.write(long=True) as slow:
        add_rows(slow, form, [1])
        with services.db.write() as quick:
            add_rows(quick, form, [2])
        indexer()
        assert indexed(services) == 0
    indexer()
    with services.db.read() as connection:
        assert index.indexed_to(connection) == 2
    assert len(found(services, form, "parcel")) == 2
