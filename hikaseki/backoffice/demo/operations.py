from collections.abc import Callable
from datetime import date

from django.contrib.auth.models import User
from django.db import connection, transaction
from django.utils.translation import gettext as _

from hikaseki.backoffice.demo import company, sign_ins
from hikaseki.backoffice.demo.story import Story
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.billing.models import LossRate, TradingFee
from hikaseki.certificates.models import Facility, Lot
from hikaseki.contracts.models import Customer, Plan, Retailer, Site
from hikaseki.core.errors import Refusal


def holds_demo() -> bool:
    """False if the installation is empty. Refuses one that anybody has begun to use in earnest."""
    if Retailer._meta.db_table not in connection.introspection.table_names():
        return False
    if (
        Retailer.objects.filter(code=company.RETAILER, is_sample=True).exists()
        and User.objects.filter(username=sign_ins.STAFF.login).exists()
    ):
        return True
    entered = (Customer, Site, Lot, Facility, LossRate, TradingFee)
    edited = (Retailer, Plan)
    if any(model.objects.exists() for model in entered) or any(
        model.history.exclude(history_type="+", history_user=None).exists() for model in edited
    ):
        raise Refusal(
            _(
                "This installation has data of its own, so the demo leaves it alone. "
                "Point HIKASEKI_DATA_DIR at an empty folder, with no DATABASE_URL."
            )
        )
    return False


@transaction.atomic
def fill_demo(*, today: date, progress: Callable[[int, int], None] | None = None) -> None:
    """One transaction, so that an interrupted demo starts afresh."""
    Story(today=today).play(progress)


def resume_demo(*, today: date) -> None:
    sign_ins.restore_passwords()
    run_due_jobs(as_of=today)
