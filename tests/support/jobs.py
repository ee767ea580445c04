"""Jobs that a worker can import."""

import time
from pathlib import Path

from django.utils import translation

from hikaseki.billing.models import TradingFee
from hikaseki.core.errors import Refusal
from hikaseki.core.jobs import Outcome, job


@job("Add a fee")
def add_fee(*, year, user, progress):
    progress(1, 2)
    TradingFee.objects.create(fiscal_year=year, unit_fee=1)
    return Outcome(translation.get_language(), "/admin/")


@job("Fail")
def fail(*, error, user, progress):
    raise {"refusal": Refusal("できません"), "bug": KeyError(), "storage": OSError()}[error]


@job("Wait")
def wait_for_file(*, path, user, progress):
    Path(f"{path}.reached").touch()
    while not Path(path).exists():
        time.sleep(0.05)
