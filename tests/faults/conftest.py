import pytest

from hikaseki.billing.operations.blocks import BLOCK_SITES
from tests.support.billing import add_cycles
from tests.support.book import make_contract, make_site


@pytest.fixture
def book(transactional_db, plans):
    """Four contracts, each in a block of its own, with 100 kWh read on 1 May 2025."""
    contracts = [
        make_contract("ntt-ae-value", site=make_site(id=block * BLOCK_SITES + 1))
        for block in range(4)
    ]
    for contract in contracts:
        add_cycles(contract, "2025-04", [100])
    return contracts
