import pytest

from hikaseki.contracts.models import Contract, Customer, Retailer
from hikaseki.core.errors import Refusal
from hikaseki.core.obligations import State
from hikaseki.notices.models import Delivery
from hikaseki.notices.operations.outbox import send_due_mail
from hikaseki.notices.operations.printing import make_print_batch, post_again, record_posting
from hikaseki.notices.queries.obligations import obligations
from tests.support.book import day, make_contract, make_customer
from tests.support.notices import make_notice, pages_of, text_of

pytestmark = pytest.mark.usefixtures("plans")
TODAY = day("2026-07-02")


def resident(address="東京都千代田区見本1-1", **fields):
    return make_customer(**{"email": "", "postal_code": "100-0001", "address": address, **fields})


def batch_for(retailer="datsutanso"):
    return make_print_batch(retailer=Retailer.objects.get(code=retailer), as_of=TODAY)


def test_a_batch_takes_those_with_no_mail_and_those_owed_in_writing_once():
    make_notice(resident(name="紙の人"))
    make_notice(resident(name="書面の人", email="a@example.com"), in_writing=True)
    make_notice(resident(name="メールの人", email="b@example.com"))
    send_due_mail(as_of=TODAY)
    with pytest.raises(Refusal):
        batch_for("eneos")
    first, second = pages_of(batch_for().file.read())
    assert "紙の人様" in first
    assert "書面の人様" in second
    with pytest.raises(Refusal):
        batch_for()


def test_a_shared_notice_is_printed_under_each_recipients_own_address():
    for address in ("北の町1", "南の町2"):
        make_contract("ishizue", customer=resident(address))
    make_notice(audience=Contract.objects.all())
    first, second = pages_of(batch_for().file.read())
    assert "〒100-0001北の町1" in first
    assert "〒100-0001南の町2" in second


def test_a_letter_with_no_postal_address_waits_on_the_calendar_until_one_is_entered():
    make_notice(resident(""))
    with pytest.raises(Refusal):
        batch_for()
    (line,) = (line for line in obligations(as_of=TODAY) if line.key.startswith("print:"))
    assert line.state == State.BLOCKED
    Customer.objects.update(address="新しい町3")
    assert "新しい町3" in text_of(batch_for())
    assert Delivery.objects.get().posted_to == "100-0001 新しい町3"


def test_posting_is_recorded_once_and_on_a_possible_day():
    make_notice(resident())
    batch = batch_for()
    for impossible in ("2026-07-01", "2026-07-04"):
        with pytest.raises(Refusal, match="投函日"):
            record_posting(batch=batch, posted_on=day(impossible), as_of=day("2026-07-03"))
    record_posting(batch=batch, posted_on=TODAY, as_of=TODAY)
    assert Delivery.objects.get().post_status == "posted"
    with pytest.raises(Refusal, match="記録済み"):
        record_posting(batch=batch, posted_on=TODAY, as_of=TODAY)


def test_a_letter_that_came_back_can_be_posted_again():
    make_notice(resident())
    record_posting(batch=batch_for(), posted_on=TODAY, as_of=TODAY)
    assert post_again(deliveries=Delivery.objects.all()) == 1
    assert batch_for().letter_count == 1


def test_a_version_replaced_before_printing_is_not_printed():
    customer = resident()
    make_notice(customer, text="誤りの版")
    make_notice(customer, text="正しい版")
    (page,) = pages_of(batch_for().file.read())
    assert "正しい版" in page
