from tests.access.table import READERS
from tests.api.calls import Call


def calls(world):
    contract = world.contract
    lists = {
        name: Call(READERS, name, outsider="empty") for name in ("customers", "sites", "contracts")
    }
    return {
        **{f"list_{name}": call for name, call in lists.items()},
        "read_customer": Call(READERS, f"customers/{contract.customer.number}"),
        "read_site": Call(READERS, f"sites/{contract.site.supply_point}"),
        "read_contract": Call(READERS, f"contracts/{contract.number}"),
    }
