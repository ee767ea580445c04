from hikaseki.billing.models import Charge
from tests.access.table import CLERK, READERS
from tests.api.calls import Call

LISTS = "customers sites contracts readings charges holds lots allocations settlements notices"


def calls(world):
    contract, charge = world.contract, Charge.objects.filter(contract=world.contract).first()
    run, notice = charge.run, f"notices/{world.value('notice_number')}"
    allocation = f"allocations/{world.plan.holder.code}/2025/1"
    receipt = {
        "line_count": run.charges.count(),
        "amount": str(sum(line.amount for line in run.charges.all())),
    }
    return {
        **{f"list_{name}": Call(READERS, name, outsider="empty") for name in LISTS.split()},
        "read_customer": Call(READERS, f"customers/{contract.customer.number}"),
        "read_site": Call(READERS, f"sites/{contract.site.supply_point}"),
        "read_contract": Call(READERS, f"contracts/{contract.number}"),
        "read_charge": Call(READERS, f"charges/{charge.pk}"),
        "list_runs": Call(READERS, "runs", outsider="own"),
        "read_run": Call(READERS, f"runs/{run.pk}", outsider="own"),
        "read_lot": Call(READERS, f"lots/{world.plan.holder.lots.earliest('pk').number}"),
        "read_allocation": Call(READERS, allocation),
        "list_allocation_lines": Call(READERS, f"{allocation}/lines"),
        "list_coverage": Call(READERS, f"{allocation}/coverage"),
        "read_notice": Call(READERS, notice),
        "read_notice_pdf": Call(READERS, f"{notice}/pdf"),
        "list_deliveries": Call(READERS, f"{notice}/deliveries"),
        "list_waiting_runs": Call(CLERK, "hand-offs", outsider="empty"),
        "list_waiting_lines": Call(CLERK, f"hand-offs/{run.pk}/lines", outsider="empty"),
        "acknowledge_run": Call(CLERK, f"hand-offs/{run.pk}/acknowledgement", receipt),
    }
