import pytest

from tests.app.people.household import Household


@pytest.fixture
def home(tmp_path):
    made = Household(tmp_path)
    with made.store:
        yield made
