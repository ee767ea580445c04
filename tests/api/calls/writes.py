from django.core.files.uploadedfile import SimpleUploadedFile

from hikaseki.billing.models import Payment
from hikaseki.contracts.operations.endings import end_with_main_contract
from tests.access.table import CLERK, READERS
from tests.api.calls import Call
from tests.support import life
from tests.support.billing import add_cycles
from tests.support.book import day, make_contract, make_site
from tests.support.sample import import_text

FEES = "年度,手数料\n2031,0.01\n"


def calls(world):
    """On a contract that is not billed, so that no write is held back for a review."""
    contract = make_contract("ntt-ae-value", "2026-08-01", "2027-07-31")
    ended = make_contract("ntt-ae-value", "2026-08-01")
    end_with_main_contract(contract=ended, last_day=day("2026-12-31"), recorded_on=ended.first_day)
    add_cycles(contract, "2026-08", [100])
    customer, point = contract.customer.number, contract.site.supply_point
    own, payment = f"contracts/{contract.number}", f"payments/{Payment.objects.first().pk}"
    parties = {"customer": customer, "supply_point": make_site().supply_point}
    parties |= {"plan": "ntt-ae-value", "terms": {"ratio": "100", "unit_price": "1"}}
    usage = {"first_day": "2026-09-01", "last_day": "2026-09-30", "kwh": "100"}
    reading = {"supply_point": point, **usage}
    site = {"supply_point": "03" + "9" * 20, "name": "本店", "voltage": "low", "metering_day": 1}
    asked = {"contract": contract.number, "kind": "cancellation", "requested_on": "2026-08-20"}
    paid = {"customer": customer, "plan_year": 2026, "paid_on": "2026-08-20", "amount": "100"}
    checked = f"imports/{import_text('trading-fees', FEES, dry_run=True).pk}"
    upload = f"お客さま番号,年度,入金日,金額\n{customer},2026,2026-08-20,1\n".encode()
    return {
        "create_customer": Call(CLERK, "customers", {"number": "N", "name": "新"}, outsider="own"),
        "change_customer": Call(CLERK, f"customers/{customer}", {"phone": "03"}),
        "create_site": Call(CLERK, "sites", site, outsider="own"),
        "change_site": Call(CLERK, f"sites/{point}", {"address": "東京都"}),
        "create_contract": Call(
            CLERK, "contracts", {"number": "N", "first_day": "2026-09-01", **parties}
        ),
        "change_contract": Call(CLERK, own, {"change_notice_days": 10}),
        "set_terms": Call(
            CLERK, f"{own}/terms", {"starts_on": "2026-10-01", "terms": {"ratio": "50"}}
        ),
        "end_main_contract": Call(CLERK, f"{own}/end", {"last_day": "2026-12-31"}),
        "revoke_end": Call(CLERK, f"contracts/{ended.number}/end"),
        "change_main_plan": Call(
            CLERK, f"{own}/main-plan", {"main_plan": "高圧", "effective_on": "2026-10-01"}
        ),
        "list_applications": Call(READERS, "applications", outsider="empty"),
        "read_application": Call(
            READERS, f"applications/{life.apply_for('ishizue', '2026-08-01').pk}"
        ),
        "create_application": Call(CLERK, "applications", {"applied_on": "2026-08-20", **parties}),
        "list_requests": Call(READERS, "requests", outsider="empty"),
        "read_request": Call(READERS, f"requests/{world.contract.requests.first().pk}"),
        "create_request": Call(CLERK, "requests", asked),
        "save_reading": Call(CLERK, "readings", reading),
        "save_readings": Call(CLERK, "readings/batch", {"readings": [reading]}),
        "withdraw_reading": Call(CLERK, f"readings/{point}/2026-08-01"),
        "quote_usage": Call(READERS, "quotes", {"contract": contract.number, **usage}),
        "list_payments": Call(READERS, "payments", outsider="empty"),
        "read_payment": Call(READERS, payment),
        "create_payment": Call(CLERK, "payments", paid),
        "change_payment": Call(CLERK, payment, {"amount": "2"}),
        "start_import": Call(
            CLERK,
            "imports/payments",
            form=lambda: {"file": SimpleUploadedFile("a.csv", upload)},
            outsider="own",
        ),
        "list_imports": Call(READERS, "imports", outsider="empty"),
        "read_import": Call(READERS, checked),
        "list_import_errors": Call(CLERK, f"{checked}/errors"),
        "confirm_import": Call(CLERK, f"{checked}/confirmation"),
    }
