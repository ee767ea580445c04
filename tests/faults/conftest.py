import pytest

from tests.support.faults import contracts_in_four_blocks


@pytest.fixture
def book(transactional_db, plans):
    return contracts_in_four_blocks()
