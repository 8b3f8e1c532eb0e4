import pytest

from harness.databases import new_services
from tests.system.promises.site import Site


@pytest.fixture
def site(services, clock):
    made = Site(services, clock)
    yield made
    made.close()


@pytest.fixture
def sqlite_site(tmp_path, clock):
    """Makes a site with settings, for what does not depend on the database."""
    made = []

    def make(**settings):
        made.append(Site(new_services(tmp_path, clock, **settings), clock))
        return made[-1]

    yield make
    for one in made:
        one.close()
        one.services.close()
