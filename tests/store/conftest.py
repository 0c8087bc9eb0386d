from contextlib import ExitStack

import pytest

from rbac_logic import Policy, StoredPolicy
from store.sample import BANK


@pytest.fixture(params=["sqlite", "postgresql"])
def place(request, tmp_path):
    """A URL at which there is no store yet."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/a store?#%20.db"
    return request.getfixturevalue("postgres_server").new_database()


@pytest.fixture
def url(place):
    StoredPolicy.create(place, Policy.parse(BANK))
    return place


@pytest.fixture
def connect():
    with ExitStack() as stack:
        yield lambda url, **options: stack.enter_context(Policy.open(url, **options))
