import pytest

from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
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
        made.append(Site(open_services(Settings(data_dir=tmp_path, **settings), clock=clock), clock))
        return made[-1]

    yield make
    for one in made:
        one.close()
        one.services.close()
