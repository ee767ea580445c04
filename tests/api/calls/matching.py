from tests.access.table import READERS
from tests.api.calls import Call


def calls(world):
    contract, customer = world.contract.number, world.customer.number
    return {
        "list_matching": Call(READERS, "matching?year=2025", outsider="empty"),
        "read_customer_matching": Call(READERS, f"matching/customers/{customer}?year=2025"),
        "read_contract_matching": Call(READERS, f"matching/contracts/{contract}?year=2025"),
        "list_matched_half_hours": Call(READERS, f"matching/half-hours/{contract}?year=2025"),
    }
