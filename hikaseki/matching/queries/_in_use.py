from django.db import connection

from hikaseki.matching.models import AreaMonth, FacilityMonth, HalfHourSwitch, SiteMonth

_ANY_ROW = "SELECT " + " OR ".join(
    f"EXISTS (SELECT 1 FROM {model._meta.db_table})"
    for model in (SiteMonth, HalfHourSwitch, FacilityMonth, AreaMonth)
)


def is_matching_in_use() -> bool:
    """Whether anyone has switched a site on or imported half hours. Until then it is not shown."""
    with connection.cursor() as cursor:
        cursor.execute(_ANY_ROW)
        return bool(cursor.fetchone()[0])
