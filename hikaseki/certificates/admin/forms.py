from datetime import date

from django import forms
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.rules.vocabulary import default_expiry
from hikaseki.contracts.models import Holder
from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR, fiscal_year_of


def working_year(today: date) -> int:
    """Last year until its certificates expire, and then this one."""
    year = fiscal_year_of(today)
    return year - 1 if today <= default_expiry(year - 1) else year


class HolderYearForm(forms.Form):
    holder = forms.ModelChoiceField(Holder.objects.all(), label=_("certificate holder"))
    year = forms.IntegerField(label=_("plan year"), min_value=EARLIEST_YEAR, max_value=LATEST_YEAR)
