"""Finding the other faults of a contract's row that has an unreadable cell."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from django.utils.translation import gettext as _

from hikaseki.contracts import validation
from hikaseki.contracts.models import Contract, ContractTerms, Site
from hikaseki.core.imports.report import Report
from hikaseki.core.imports.rows import IncompleteRow, Row

# Without one of these, a row cannot be set beside the other rows and the stored contracts.
_PLACING = {"number", "customer_number", "supply_point", "voltage", "metering_day", "plan"}
_PLACING |= {"first_day", "last_day", "terms_from"}
# What cannot be judged without another column.
_DEPENDENTS = {"fixed_kwh": "ratio", "price_is_fixed": "unit_price"}


def with_stand_ins(rows: Iterable[IncompleteRow], report: Report) -> Iterator[Row]:
    """The rows that can take every check, with a stand-in for an unreadable name."""
    for row in rows:
        report.unjudged[row.number] |= {_DEPENDENTS.get(name, name) for name in row.unread}
        if not row.unread & _PLACING:
            whole = Row({"customer_name": "-", "site_name": "-"} | row)
            whole.number = row.number
            yield whole


def check_alone(rows: Sequence[IncompleteRow], report: Report) -> None:
    """Checks each of the other rows within itself."""
    rows = [row for row in rows if row.unread & _PLACING]
    known = Contract.objects.filter(number__in={row.get("number", "") for row in rows})
    stored = set(known.values_list("number", flat=True))
    for row in rows:
        problems = {}
        if row.get("first_day") and row.get("last_day") and row["last_day"] < row["first_day"]:
            problems["last_day"] = _("The last day is before the first.")
        # A stored contract may keep what its plan would refuse today.
        if "plan" in row and row.get("number") not in stored:
            problems |= _plan_problems(row)
        for name, message in problems.items():
            report.problem(row.number, name, message)


def _plan_problems(row: IncompleteRow) -> dict[str, str]:
    figures = {name: row[name] for name in validation.TERMS_FIELDS if name in row}
    problems = validation.terms_problems(
        plan=row["plan"],
        terms=ContractTerms(starts_on=row.get("first_day", date.max), **figures),
        price_is_fixed=bool(row.get("price_is_fixed")),
    )
    if "supply_point" in row and "voltage" in row:
        facts = ("supply_point", "voltage", "remote_island", "backup_only")
        site = Site(**{name: row[name] for name in facts if name in row})
        problems |= validation.eligibility_problems(
            plan=row["plan"], site=site, main_plan=row.get("main_plan", "")
        )
    return problems
