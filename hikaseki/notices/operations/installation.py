from hikaseki.contracts.models import Retailer
from hikaseki.core._journal import outside_any_change
from hikaseki.notices.models import Letterhead


@outside_any_change()
def install_letterheads() -> None:
    """A plain one for each retailer that has none, for staff to fill in."""
    for retailer in Retailer.objects.filter(letterhead=None):
        Letterhead.objects.create(retailer=retailer)
