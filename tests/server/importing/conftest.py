import pytest

from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from harness.waiting import Clock
from tests.server.importing.imports import Target


@pytest.fixture(scope="package")
def on_sqlite(tmp_path_factory):
    opened = open_services(Settings(data_dir=tmp_path_factory.mktemp("imports")), clock=Clock())
    yield opened
    opened.close()


@pytest.fixture(scope="package")
def new_target():
    return Target


@pytest.fixture
def target(on_sqlite):
    return Target(on_sqlite)
