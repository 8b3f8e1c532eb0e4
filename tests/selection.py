"""A pytest plugin that chooses the tests for `--quick`, and orders them for several workers."""

import os

import pytest

SLOW_FOLDERS = ("system", "browser", "released")
SLOW_FIXTURES = {"server", "postgres_server", "postgres", "s3"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out browsers, servers and PostgreSQL.")


def _folder(item):
    return item.path.relative_to(item.config.rootpath / "tests").parts[0]


def _is_slow(item):
    # A test that runs on each database gets the fixture by name, which is then one of its parameters.
    parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
    names = {*item.fixturenames, *(value for value in parameters if isinstance(value, str))}
    return _folder(item) in SLOW_FOLDERS or not SLOW_FIXTURES.isdisjoint(names)


@pytest.fixture(scope="session", autouse=True)
def _start_nothing_when_quick(pytestconfig):
    """Skips a test that starts a server or PostgreSQL by itself, which its fixtures do not show."""
    with pytest.MonkeyPatch.context() as patch:
        if pytestconfig.getoption("quick"):
            for name in ("server.Server.start", "server.Server.cli", "engines.Postgres.__init__"):
                patch.setattr(f"harness.{name}", lambda *args, **options: pytest.skip("Not a quick test."))
        yield


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=list(filter(_is_slow, items)))
        items[:] = [item for item in items if not _is_slow(item)]
    elif hasattr(config, "workerinput"):
        # The longest files go first, so that no worker is left alone with one at the end.
        rank = {folder: number for number, folder in enumerate(SLOW_FOLDERS)}
        items.sort(key=lambda item: rank.get(_folder(item), len(rank)))


@pytest.hookimpl(optionalhook=True, tryfirst=True)
def pytest_xdist_auto_num_workers(config):
    """The slow tests often wait for another process, so one more worker than cores keeps the cores busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores if config.getoption("quick") else cores + 1, 8)
