"""What a user who is limited to some retailers may see and change."""

import pytest
from django.apps import apps

from hikaseki.backoffice import roles
from hikaseki.contracts.models import Contract, Customer
from hikaseki.contracts.operations._limits import lift_limit, limit_user
from hikaseki.core import _scoping
from hikaseki.core._scoping import changeable, may_change, may_see, seeing_as, visible
from hikaseki.core.errors import Refusal
from hikaseki.core.history import acting_as
from tests.support.book import make_contract, make_customer
from tests.support.users import make_staff


@pytest.fixture
def own(plans):
    return make_contract("ntt-ae-value", "2026-04-01")


@pytest.fixture
def foreign(plans):
    return make_contract("okinawa-co2-free", "2026-04-01")


@pytest.fixture
def user(own):
    limited = make_staff(roles.ADMINISTRATOR)
    limit_user(user=limited, retailers=[own.plan.retailer])
    return limited


def test_every_model_says_whose_its_rows_are(user):
    ours = [each for each in apps.get_models() if each.__module__.startswith("hikaseki.")]
    # A version is reached only through its record.
    tables = [each for each in ours if not hasattr(each, "instance_type")]
    assert not {each._meta.label for each in tables} - {*_scoping._declared}, "see _scope.py"
    for model in apps.get_models():
        assert changeable(model._base_manager.all(), user).count() >= 0


def test_a_model_that_is_not_declared_shows_nothing(user):
    assert Contract.history.exists()
    assert not visible(Contract.history.all(), user)


def test_a_user_whose_last_retailer_is_taken_sees_nothing_until_the_limit_is_lifted(
    user, own, foreign
):
    assert [*visible(Contract.objects.all(), user)] == [own]
    limit_user(user=user, retailers=[])
    assert not visible(Contract.objects.all(), user)
    assert not visible(Customer.objects.all(), user)
    lift_limit(user=user)
    assert may_see(user, foreign)


def test_a_report_reads_only_the_users_retailers(user, own, foreign):
    with seeing_as(user):
        assert [*Contract.objects.all()] == [own]
        assert not foreign.customer.contracts.exists()
        with seeing_as(None):
            assert Contract.objects.count() == 2


def test_a_customer_of_two_retailers_is_seen_by_each_and_changed_by_neither(user, own):
    assert may_change(user, own.customer)
    make_contract("okinawa-co2-free", "2026-04-01", customer=own.customer)
    assert may_see(user, own.customer)
    assert not may_change(user, own.customer)


def test_a_customer_without_a_contract_is_with_whoever_entered_it(user):
    with acting_as(user):
        entered = make_customer()
    assert may_change(user, entered)
    assert not may_see(user, make_customer())
    make_contract("okinawa-co2-free", "2026-04-01", customer=entered)
    assert not may_see(user, entered)


def test_a_limited_user_widens_nobody(user, foreign):
    with pytest.raises(Refusal):
        limit_user(user=user, retailers=[foreign.plan.retailer], by=user)
    with pytest.raises(Refusal):
        lift_limit(user=user, by=user)


def test_a_limit_takes_away_the_permissions_that_reach_other_retailers(user, own):
    assert user.has_perms(["contracts.change_contract", "billing.view_taxrate"])
    for permission in ("billing.change_taxrate", "billing.run_billing", "certificates.view_lot"):
        assert not user.has_perm(permission)
    limit_user(user=user, retailers=[], holders=[own.plan.holder])
    assert user.has_perm("certificates.view_lot")
