"""What delivering to a webhook costs: `python -m bench.delivery.webhooks --messages 20000`.

It gives a worker's processor time for each delivery of a backlog, and how long a lone post takes to
reach its webhook from a real server. The receiver runs in another process.
"""

import argparse
import asyncio
import multiprocessing
import statistics
import tempfile
import time
from pathlib import Path

import uvicorn
import uvloop

from gatepost.engine.addresses import parse_address
from gatepost.engine.submission import Client
from gatepost.server.intake.post import Post
from gatepost.server.intake.receive import Intake
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from gatepost.server.store.outbox import outbox
from gatepost.server.worker.loop import Worker
from harness.http import Receiver
from harness.server import Server, fresh_address
from harness.stored import make_form
from harness.waiting import free_port

TEXT = "Hello, could you tell me whether order {} has been sent? I ordered it on Monday."


def receive(port):
    uvicorn.run("bench.speed.echo:app", port=port, log_level="error", lifespan="off")


def new_post(services, form, fields):
    return Post(
        form, Client(form.compiled, parse_address(fresh_address()), {}, services.clock()), fields, (), False
    )


async def backlog(services, port, messages):
    form, intake = make_form(services, webhooks=[f"http://127.0.0.1:{port}/"]), Intake(services)
    for start in range(0, messages, 500):
        fields = (
            {"name": "Ada", "message": TEXT.format(n)} for n in range(start, min(start + 500, messages))
        )
        await asyncio.gather(*(intake.receive(new_post(services, form, one), None) for one in fields))
    await intake.close()

    def pending():
        with services.db.read() as connection:
            return outbox.backlog(connection)["pending"]

    assert pending() == messages
    worker = Worker(services)
    await worker.step(claim=False)
    began, used = time.perf_counter(), time.process_time()
    running = asyncio.create_task(worker.run())
    while pending():
        await asyncio.sleep(0.1)
    seconds, used = time.perf_counter() - began, time.process_time() - used
    worker.stop()
    await running
    print(
        f"Backlog: {messages / seconds:,.0f} a second, {used / messages * 1e6:.0f} µs of processor time each"
    )


class Timed(Receiver):
    def answer(self, *request):
        self.called_at = time.perf_counter()
        return super().answer(*request)


def lone(folder, posts=20):
    with Timed() as receiver, Server(folder / "lone", outbound_allow="127.0.0.1") as server:
        hook, taken = receiver.hook(), []
        form = server.form(webhooks=[hook.url])
        for number in range(1, posts + 1):
            time.sleep(0.7 if number > 1 else 3)
            began = time.perf_counter()
            form.post({"message": TEXT.format(number)})
            hook.wait(number)
            taken.append((receiver.called_at - began) * 1000)
    print(f"Lone post to webhook: median {statistics.median(taken):.0f} ms, longest {max(taken):.0f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--messages", type=int, default=20_000)
    messages, port = parser.parse_args().messages, free_port()
    receiver = multiprocessing.get_context("spawn").Process(target=receive, args=(port,), daemon=True)
    receiver.start()
    with tempfile.TemporaryDirectory() as folder:
        lone(Path(folder))
        services = open_services(Settings(data_dir=Path(folder) / "backlog", outbound_allow="127.0.0.1"))
        uvloop.run(backlog(services, port, messages))
        services.close()
    receiver.terminate()


if __name__ == "__main__":
    main()
