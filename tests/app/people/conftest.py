import pytest

from tests.app.people.household import StoredHousehold


@pytest.fixture
def home(tmp_path):
    made = StoredHousehold(tmp_path)
    with made.store:
        yield made
