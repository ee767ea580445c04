from hikaseki.contracts.models import Retailer
from hikaseki.notices.models import Letterhead


def install_letterheads() -> None:
    """A plain one for each retailer that has none, for staff to fill in."""
    for retailer in Retailer.objects.filter(letterhead=None):
        Letterhead.objects.create(retailer=retailer)
