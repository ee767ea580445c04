import pytest
from django.db import connection, transaction

from hikaseki.certificates.queries.audit import allocation_mismatches
from tests.support.allocating import billed_contract, correct, tracked
from tests.support.certificates import allocate, make_lot

DAMAGE = {
    "UPDATE certificates_lot SET allocated_kwh = allocated_kwh - 1": "does not balance",
    "UPDATE certificates_lot SET kind = 'non_renewable'": "no longer has the kind",
    "UPDATE certificates_allocation SET promised_kwh = 1": "sum of its contracts",
    "UPDATE certificates_allocationgroup SET green_kwh = 1": "sum of its groups",
    "UPDATE certificates_allocationline SET kwh = kwh + 1": "do not add up",
    "UPDATE certificates_allocationline SET tier = 'promised'": "not those that were confirmed",
    "UPDATE certificates_allocatedlot SET facility_name = 'x'": "not those that were confirmed",
    "UPDATE certificates_plancertificateuse SET kwh = 1": "do not add up",
    "UPDATE certificates_coverage SET demand = '{}'": "not in the tier",
    "UPDATE billing_charge SET green_kwh = green_kwh + 1": "not those of its charges",
    "DELETE FROM certificates_allocationline": "sum of its lines",
    "DELETE FROM certificates_coverage": "sum of its contracts",
}


@pytest.mark.usefixtures("plans", "english")
def test_each_kind_of_damage_is_caught_and_an_honest_history_is_not():
    contract = billed_contract("A", 100)
    billed_contract("B", 200, plan="ci-green-basic")
    tracked("L", 150)
    make_lot("ennet", 100)
    allocate()
    correct(contract, 90)
    allocate()
    correct(contract, 80)
    assert list(allocation_mismatches()) == []
    for statement, complaint in DAMAGE.items():
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(statement)
            assert complaint in " ".join(allocation_mismatches()), statement
            transaction.set_rollback(True)
