import pytest

from tests.store.stored_form import StoredForm


@pytest.fixture
def stored_form(services):
    return StoredForm(services)
