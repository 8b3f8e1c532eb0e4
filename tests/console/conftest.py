import pytest

from harness.owner import PASSWORD, Owner


@pytest.fixture(scope="session")
def owner(server):
    server.cli("users", "add", "console@example.com", input=PASSWORD + "\n")
    with Owner(server) as signed_in:
        assert signed_in.sign_in("console@example.com").url.path == "/console"
        yield signed_in


@pytest.fixture
def stranger(server):
    with Owner(server) as nobody:
        yield nobody


@pytest.fixture
def colleague(server, owner):
    """A user of this test's own, signed in."""
    email, link = owner.invite()
    with Owner(server) as signed_in:
        signed_in.sign_in(email, path=link)
        yield signed_in
