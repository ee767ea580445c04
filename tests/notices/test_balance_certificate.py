import io

import pytest

from hikaseki.billing.models import Payment
from hikaseki.core.errors import Refusal
from hikaseki.core.obligations import State
from hikaseki.notices.models import Notice
from hikaseki.notices.operations.attachments import attach_exchange_certificate
from hikaseki.notices.queries.notices import attachment_of, lacking_exchange_certificate
from hikaseki.notices.queries.obligations import obligations
from hikaseki.notices.queries.withheld import withheld_certificates
from tests.support.billing import add_cycles, add_rates, bill
from tests.support.book import day, make_contract
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.notices import make_notice, sweep, text_of

PDF = b"%PDF-1.7\n%%EOF\n"


@pytest.fixture
def contract(plans):
    """1,000 kWh in the March cycle, with which the fee of 11,000 yen is billed."""
    add_rates()
    contract = make_contract("kiwami", "2026-03-01")
    add_cycles(contract, "2026-03", [1000])
    bill("2026-04")
    make_lot("datsutanso", 600, facility=make_facility(name="見本高原発電所"))
    make_lot("datsutanso", 300, "non_renewable")
    allocate(2025, as_of="2026-05-25", holder="datsutanso")
    return contract


def pay(contract, yen, on):
    Payment.objects.create(customer=contract.customer, plan_year=2025, paid_on=day(on), yen=yen)


def issued():
    return Notice.objects.filter(kind="balance_certificate")


def test_a_paid_certificate_goes_in_june_and_says_that_it_is_not_the_exchanges(contract):
    pay(contract, 11000, "2026-05-01")
    sweep("2026-05-31")
    assert not issued()
    sweep("2026-06-01")
    sweep("2026-06-02")
    text = text_of(issued().get())
    assert "見本高原発電所" in text
    assert "（JEPX）が発行する証明書ではありません" in text


def test_certificates_with_no_renewable_designation_are_never_called_renewable(contract):
    pay(contract, 11000, "2026-05-01")
    sweep("2026-06-01")
    text = text_of(issued().get())
    assert "トラッキング付（再エネ指定）600kWh" in text
    assert "代替非FIT非化石証書（再エネ指定なし）トラッキングなし300" in text
    assert "再生可能エネルギーとしては扱えません" in text


def test_it_is_withheld_until_the_whole_fee_is_paid_and_then_goes_by_itself(contract):
    pay(contract, 10999, "2026-05-01")
    pay(contract, 1, "2026-08-03")
    sweep("2026-08-02")
    assert not issued()
    (line,) = (o for o in obligations(as_of=day("2026-08-02")) if o.what == "2025年度の残高証明書")
    assert (line.state, line.count, line.due_on) == (State.BLOCKED, 1, day("2026-06-30"))
    (row,) = withheld_certificates(as_of=day("2026-08-02"), most=10)
    assert row.balance.unpaid_yen == 1
    sweep("2026-08-03")
    assert issued().get().issued_on == day("2026-08-03")


def test_a_late_lot_brings_a_corrected_certificate(contract):
    pay(contract, 11000, "2026-05-01")
    sweep("2026-06-01")
    make_lot("datsutanso", 400, facility=make_facility())
    allocate(2025, as_of="2026-06-20", holder="datsutanso")
    sweep("2026-06-21")
    assert "トラッキング付（再エネ指定）1,000kWh" in text_of(issued().get(version=2))


def test_the_exchanges_paper_is_listed_as_missing_until_it_is_attached(contract):
    pay(contract, 11000, "2026-05-01")
    sweep("2026-06-01")
    (notice,) = lacking_exchange_certificate()
    assert any("JEPX" in line.what for line in obligations(as_of=day("2026-06-01")))
    attach_exchange_certificate(notice=notice, name="../証明書.pdf", file=io.BytesIO(PDF))
    assert attachment_of(notice=notice).file.read() == PDF
    assert not lacking_exchange_certificate()


@pytest.mark.parametrize(
    "content",
    [b"", b"<html>%%EOF", b"%PDF-1.7 cut short", PDF + bytes(20 * 2**20) + PDF],
    ids=["empty", "html", "truncated", "too large"],
)
def test_only_a_whole_pdf_within_the_limit_is_attached(plans, content):
    notice = make_notice(kind=Notice.Kind.BALANCE_CERTIFICATE)
    with pytest.raises(Refusal, match="PDF"):
        attach_exchange_certificate(notice=notice, name="a.pdf", file=io.BytesIO(content))
