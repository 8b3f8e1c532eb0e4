"""A form with the second opinion on, and a worker with a model, which a test steps by hand."""

import asyncio
import dataclasses

import pytest

from gatepost.server.settings import Settings
from gatepost.server.worker.reviewing import Reviewer
from harness.chat_model import ChatModel
from tests.server.manage.review.reviewed_form import ReviewedForm


class ReviewNode:
    def __init__(self, services, **settings):
        settings = Settings(data_dir=services.settings.data_dir, **settings)
        self.services = dataclasses.replace(services, settings=settings)
        self.reviewer = Reviewer(self.services)
        self.runner = asyncio.Runner()

    def work(self):
        """Until nothing more can be started."""

        async def steps():
            await self.reviewer.drain()
            while await self.reviewer.step():
                await self.reviewer.drain()

        self.runner.run(steps())

    def start_asking(self, model, count=1):
        """Leave questions open at the model, until `model.open` is set."""

        async def start():
            expected = len(model.requests) + count
            await self.reviewer.step()
            async with asyncio.timeout(30):
                while len(model.requests) < expected:
                    await asyncio.sleep(0.01)

        model.open.clear()
        self.runner.run(start())

    def close(self):
        self.runner.run(self.reviewer.close())


@pytest.fixture
def model():
    with ChatModel() as running:
        yield running


@pytest.fixture
def configured(services, model):
    """`services`, with the operator's settings for the model."""
    services.settings = Settings(data_dir=services.settings.data_dir, **model.settings)
    return services


@pytest.fixture
def reviewer(services, model, caplog):
    """`reviewer(**settings)` gives a node that asks the model."""
    started = []

    def start(**settings):
        started.append(ReviewNode(services, **model.settings | settings))
        return started[-1]

    yield start
    for one in started:
        one.close()
        one.runner.close()
    # A reviewer outlives its own errors, so they show only in the log.
    assert [record.message for record in caplog.get_records("call") if record.exc_info] == []


@pytest.fixture
def form(configured):
    return ReviewedForm(configured, about="A guest house in Whitby.")
