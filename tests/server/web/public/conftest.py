import pytest

from harness.server import Server


@pytest.fixture(scope="package")
def postgres_server(tmp_path_factory, postgres, smtp):
    options = {"smtp_url": smtp.url, "mail_from": "forms@gatepost.example", "outbound_allow": "127.0.0.1"}
    with Server(
        tmp_path_factory.mktemp("pg") / "data", database_url=postgres.database(), **options
    ) as running:
        yield running
    assert "Traceback" not in running.output, running.output


@pytest.fixture(params=["server", "postgres_server"], ids=["sqlite", "postgres"])
def either(request):
    """A server on each database."""
    return request.getfixturevalue(request.param)
