"""The second stage runs off the event loop, forms take turns at it, and its time tells a sender nothing."""

import asyncio
import subprocess
import sys
import threading
from collections.abc import Mapping
from types import SimpleNamespace

import pytest

from gatepost.backends import scorer as scorer_module
from gatepost.backends.reader import Reader, Turns
from gatepost.backends.scorer import Scorer
from gatepost.engine.content import assess
from gatepost.engine.content.assessment import FirstLook, first_looks
from gatepost.engine.content.model import shipped
from gatepost.engine.questions import Assess

PLAIN = {"message": "My parcel has not arrived yet, where is it?"}
PITCH = {"message": "We can get your website to the top of Google. May I send you our prices?"}


def seconds_to_read(passage):
    return (len(passage.tokens) + 14) / 5000


class SlowModel:
    """The shipped model, on a timer that only its readings and the scorer's waits move."""

    def __init__(self):
        self.now, self.threads = 0.0, []
        self.tokenize = shipped().intent.tokenize

    def read(self, passage):
        self.now += seconds_to_read(passage)
        self.threads.append(threading.current_thread())
        return shipped().intent.read(passage)

    def wait(self, seconds):
        self.now += max(seconds, 0)


@pytest.fixture
def model(monkeypatch):
    model = SlowModel()

    async def wait(seconds):
        model.wait(seconds)

    monkeypatch.setattr(scorer_module, "time", SimpleNamespace(sleep=model.wait))
    monkeypatch.setattr(scorer_module, "asyncio", SimpleNamespace(**vars(asyncio) | {"sleep": wait}))
    return model


@pytest.fixture
def reader(model):
    made = Reader(model, lambda: model.now)
    model.threads.clear()
    return made


@pytest.fixture
def scorer(model, reader):
    made = Scorer(reader, lambda: model.now)
    yield made
    made.close()


@pytest.fixture(params=["blocking", "async"])
def score(request, scorer):
    return scorer.score if request.param == "blocking" else lambda asked: asyncio.run(scorer.ascore(asked))


def test_only_suspicious_text_is_read(score, model):
    started = model.now
    assert score(Assess(PLAIN, None)) == assess(PLAIN)
    assert (model.threads, model.now) == ([], started)
    assert score(Assess(PITCH, None)) == assess(PITCH)
    assert len(model.threads) == 1


def test_a_concealed_post_waits_by_its_length_alone(score, model, reader):
    assert [look.needs_reading for look in first_looks([PLAIN, PITCH], shipped())] == [False, True]
    # The last is answered from memory.
    for fields in (PLAIN, PITCH, PITCH):
        started, allowance = model.now, reader.allowance(model.tokenize([fields["message"]]))
        assert score(Assess(fields, None, conceal=True)) == assess(fields)
        assert model.now - started == pytest.approx(allowance)
        assert allowance > 0
    assert len(model.threads) == 1


def test_explaining_a_verdict_is_part_of_the_wait(score, model, reader, monkeypatch):
    conclude = FirstLook.conclude
    monkeypatch.setattr(FirstLook, "conclude", lambda *given: model.wait(0.001) or conclude(*given))
    started, allowance = model.now, reader.allowance(model.tokenize([PITCH["message"]]))
    score(Assess(PITCH, None, conceal=True))
    assert model.now - started == pytest.approx(allowance)


def test_repeating_a_text_cannot_shorten_the_wait(model, reader):
    passage = model.tokenize([PITCH["message"]])
    reader.read(passage)
    allowance = reader.allowance(passage)
    for _ in range(100):
        reader.read(passage)
    assert reader.allowance(passage) == allowance >= seconds_to_read(passage)


def test_the_event_loop_never_reads(scorer, model):
    asyncio.run(scorer.ascore(Assess(PITCH, None)))
    assert model.threads[0] is not threading.current_thread()


def test_under_load_every_suspicious_text_is_read_and_plain_text_queues_with_it(scorer, model):
    pitches = [{"message": PITCH["message"] + " Thanks." * at} for at in range(20)]
    read_before = []

    async def plain():
        await scorer.ascore(Assess(PLAIN, None, "flooded", conceal=True))
        read_before.append(len(model.threads))

    async def flood():
        return await asyncio.gather(
            *(scorer.ascore(Assess(one, None, "flooded", True)) for one in pitches), plain()
        )

    assert asyncio.run(flood())[:-1] == list(map(assess, pitches))
    assert read_before == [20]


def test_a_flood_on_one_form_delays_another_by_one_reading():
    turns, started, go, order = Turns(), threading.Event(), threading.Event(), []
    first = turns.submit("flooded", lambda: (started.set(), go.wait()), slow=True)
    started.wait()
    jobs = [("flooded", True)] * 3 + [("quiet", False)] * 3 + [("quiet", True)] * 2
    futures = [turns.submit(form, lambda form=form: order.append(form[0]), slow=slow) for form, slow in jobs]
    assert not turns.idle
    go.set()
    for future in [first, *futures]:
        future.result()
    assert "".join(order) == "qqqqfqff"
    turns.close()


def test_a_job_that_fails_or_is_cancelled_stops_no_other():
    turns, go = Turns(), threading.Event()
    turns.submit("a", go.wait, slow=True)
    failing, cancelled, last = (turns.submit("a", job, slow=True) for job in (lambda: 1 / 0, list, lambda: 7))
    assert cancelled.cancel()
    go.set()
    assert last.result() == 7
    assert isinstance(failing.exception(), ZeroDivisionError)
    turns.close()


def test_a_job_that_comes_after_closing_is_refused_and_not_left_waiting():
    turns = Turns()
    turns.close()
    with pytest.raises(RuntimeError):
        turns.submit("a", list, slow=True)
    assert turns.idle


@pytest.mark.parametrize("busy", [False, True])
def test_a_forked_process_gets_a_thread_of_its_own(busy):
    script = f"""
import os, threading
from gatepost.backends.reader import Turns
turns, go = Turns(), threading.Event()
turns.submit("a", list, slow=True).result()
if {busy}:
    turns.submit("a", go.wait, slow=True)
if os.fork() == 0:
    print(turns.idle, turns.submit("a", lambda: 7, slow=True).result(30))
else:
    os.wait()
    go.set()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "True 7\n", done.stderr


def test_a_fault_or_a_cancelled_post_leaves_the_others_alone(scorer):
    class Faulty(Mapping):
        __getitem__ = __len__ = __iter__ = lambda *arguments: 1 / 0

    async def score():
        tasks = [asyncio.create_task(scorer.ascore(Assess(one, None))) for one in ({}, Faulty(), PLAIN)]
        asyncio.get_running_loop().call_soon(tasks[0].cancel)
        return await asyncio.gather(*tasks[1:], return_exceptions=True)

    fault, assessment = asyncio.run(score())
    assert isinstance(fault, ZeroDivisionError)
    assert assessment == assess(PLAIN)
