from datetime import date

from django import forms
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.rules.vocabulary import default_expiry
from hikaseki.contracts.models import Holder
from hikaseki.core.admin._listed import ListedChoiceField
from hikaseki.core.admin.fields import day_field
from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR, fiscal_year_of


def working_year(today: date) -> int:
    """Last year until its certificates expire, and then this one."""
    year = fiscal_year_of(today)
    return year - 1 if today <= default_expiry(year - 1) else year


class HolderYearForm(forms.Form):
    holder = ListedChoiceField(Holder.objects.all(), label=_("certificate holder"))
    year = forms.IntegerField(label=_("plan year"), min_value=EARLIEST_YEAR, max_value=LATEST_YEAR)


class _DraftForm(HolderYearForm):
    rebalance = forms.BooleanField(
        label=_("Share afresh among all contracts"),
        required=False,
        help_text=_(
            "Once the year's notices have begun, only contracts that changed or are short are "
            "touched unless this is ticked. The draft says how many notices it would correct."
        ),
    )
    made_on = day_field(
        _("really made on"),
        required=False,
        help_text=_("Only to record an allocation that was made before its certificates expired."),
    )
    late_reason = forms.CharField(
        label=_("why it is recorded late"), max_length=200, required=False
    )
