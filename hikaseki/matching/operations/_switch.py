from hikaseki.contracts.models import Site
from hikaseki.core._journal import one_change
from hikaseki.core.locks import Lock, lock
from hikaseki.matching.models import HalfHourSwitch


@one_change
def switch_half_hours(*, site: Site, is_on: bool) -> None:
    """Says whether imports of usage keep the site's half hours. Those already kept stay."""
    lock(Lock.CONTRACTS)
    if is_on:
        HalfHourSwitch.objects.get_or_create(site=site)
    else:
        HalfHourSwitch.objects.filter(site=site).delete()
