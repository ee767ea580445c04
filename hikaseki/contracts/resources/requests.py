"""Requests to change or end contracts, as files."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import REQUEST_STATUSES, Party, RequestKind, TerminationGround
from hikaseki.contracts.models import Contract, ContractRequest
from hikaseki.contracts.operations.events import CHUNK
from hikaseki.contracts.operations.requests import save_requests
from hikaseki.contracts.request_validation import content_problems, problems_of_requests
from hikaseki.contracts.resources.cells import plan_column, unit_price_column
from hikaseki.contracts.rules.statuses import STANDING_REQUESTS, RequestStatus
from hikaseki.core.bulk import chunked
from hikaseki.core.errors import Refusal
from hikaseki.core.exports import MONTH, YEAR, QueryExport, labels
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.resources import ImportResource, Row
from hikaseki.core.imports.rows import IncompleteRow
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import Month, fiscal_year

_KINDS = {
    "解除": RequestKind.CANCELLATION,
    "廃止": RequestKind.CANCELLATION,
    "契約変更": RequestKind.CHANGE,
    "プラン変更": RequestKind.CHANGE,
    "不更新": RequestKind.NON_RENEWAL,
    "更新拒絶": RequestKind.NON_RENEWAL,
}
_PARTIES = dict.fromkeys(("お客様", "顧客", "需要家"), Party.CUSTOMER) | dict.fromkeys(
    ("弊社", "自社", "事業者"), Party.RETAILER
)
_GROUNDS = {
    "調達困難": TerminationGround.PROCUREMENT,
    "託送約款の改定": TerminationGround.WHEELING_TERMS,
    "法令改正": TerminationGround.LAW,
}


class RequestImport(ImportResource):
    kind = "requests"
    title = _("change and cancellation requests")
    description = _("They arrive unanswered. A cancellation or non-renewal takes effect by itself.")
    model = ContractRequest
    key = ("contract", "request_kind", "requested_on")
    permissions = ("contracts.add_contractrequest",)

    contract = Column(
        "契約番号",
        cells.Code(40),
        also="契約No,契約ID,契約コード,contract number",
        attribute="contract__number",
    )
    request_kind = Column(
        "種別",
        cells.Choice(RequestKind.choices, also=_KINDS),
        also="申出種別,申出区分,区分,kind,type",
        attribute="kind",
    )
    requested_by = Column(
        "申出者", cells.Choice(Party.choices, also=_PARTIES), also="申出人,申請者,requester"
    )
    requested_on = Column(
        "申出日", cells.RecentDate(), also="申し出日,申出年月日,申請日,request date"
    )
    received_on = Column("受領日", cells.RecentDate(), optional=True, also="受付日,receipt date")
    wished_on = Column("希望日", cells.RecentDate(), optional=True, also="ご希望日,wished date")
    ratio = Column(
        "適用割合",
        cells.Number(places=4, unit=cells.PERCENT, maximum=100),
        optional=True,
        also="適用比率,変更後の適用割合",
    )
    new_plan = plan_column(optional=True)
    fixed_kwh = Column(
        "固定電力量", cells.Integer(unit=cells.KWH, maximum=2**31 - 1), optional=True
    )
    unit_price = unit_price_column(optional=True)
    ground = Column(
        "解約事由", cells.Choice(TerminationGround.choices, also=_GROUNDS), optional=True
    )
    note = Column("申出内容", cells.Text(2000), optional=True)

    def prepare(self) -> None:
        lock(Lock.CONTRACTS)

    def import_rows(self, rows: Iterator[Row]) -> None:
        for chunk in chunked(self.without_repeats(rows), CHUNK):
            changed = list(self._changed(chunk))
            checked = problems_of_requests([request for _row, request, _before in changed])
            good = []
            for entry, problems in zip(changed, checked, strict=True):
                problems = problems or self._permission_problems(entry[1])
                for field, message in problems.items():
                    column = "request_kind" if field == "kind" else field
                    self.report.problem(entry[0].number, column, message)
                if not problems:
                    good.append(entry)
            self._save(good)

    def _changed(self, rows: list[Row]) -> Iterator[tuple[Row, ContractRequest, Any]]:
        """New and altered requests, each with how it read before. The rest are reported here."""
        contracts = self._contracts_of(rows)
        known = ContractRequest.objects.filter(contract__in=contracts.values())
        stored = {
            (request.contract_id, request.kind, request.requested_on): request
            for request in sorted(
                known.select_related("new_plan"),
                key=lambda request: (request.status in STANDING_REQUESTS, request.pk),
            )
        }
        for row in rows:
            if not (contract := contracts.get(row["contract"])):
                continue
            request = stored.get((contract.pk, row["request_kind"], row["requested_on"]))
            request = request or ContractRequest()
            request.contract = contract
            before = self.describe(request) if request.pk else None
            for name, value in row.items():
                if name != "contract":
                    setattr(request, self.fields[name].attribute, value)
            request.received_on = request.received_on or request.requested_on
            if before == self.describe(request):
                self.report.record(row.number, self.label(row), before=before, after=before)
            elif request.status != RequestStatus.UNANSWERED:
                self.report.skip(row.number, gettext("Already answered, so it stays as it is."))
            else:
                yield row, request, before

    def _contracts_of(self, rows: Sequence[Row]) -> dict[str, Contract]:
        """The rows' contracts by number. A number that none has is reported."""
        numbered = Contract.objects.filter(number__in={row["contract"] for row in rows})
        contracts = {c.number: c for c in numbered.select_related("plan", "site")}
        for row in rows:
            if row["contract"] not in contracts:
                message = gettext("No contract has the number “%(number)s”.")
                self.report.problem(row.number, "contract", message % {"number": row["contract"]})
        return contracts

    def _check_incomplete(self, rows: Sequence[IncompleteRow]) -> None:
        rows = [row for row in rows if "contract" in row]
        contracts = self._contracts_of(rows)
        for row in rows:
            # These decide which of the other cells may be filled.
            deciding = row.unread & {"request_kind", "requested_by", "new_plan"}
            if deciding or row["contract"] not in contracts:
                continue
            values = {str(self.fields[n].attribute): v for n, v in row.items() if n != "contract"}
            request = ContractRequest(contract=contracts[row["contract"]], **values)
            for field, message in content_problems(request).items():
                if row.get(column := "request_kind" if field == "kind" else field) is not None:
                    self.report.problem(row.number, column, message)

    def _permission_problems(self, request: ContractRequest) -> dict[str, str]:
        may_terminate = not self.user or self.user.has_perm("contracts.terminate_contract")
        if request.is_termination and not may_terminate:
            return {"requested_by": gettext("You may not cancel contracts for the retailer.")}
        return {}

    def _save(self, entries: Sequence[tuple[Row, ContractRequest, Any]]) -> None:
        try:
            with transaction.atomic():
                # Copies, so that a second try starts from requests that were never saved.
                requests = [copy(request) for _row, request, _before in entries]
                save_requests(requests, self.user, amended_on=self.as_of)
        except Refusal as refusal:
            if len(entries) == 1:
                self.report.problem(entries[0][0].number, "", refusal)
                return
            for entry in entries:
                self._save([entry])
            return
        for row, request, before in entries:
            after = self.describe(request)
            self.report.record(row.number, self.label(row), before=before, after=after)


class RequestExport(QueryExport):
    kind = "requests"
    title = _("change and cancellation requests")
    model = ContractRequest
    options = (YEAR, MONTH)
    columns = {
        "契約番号": "contract__number",
        "種別": ("kind", labels(RequestKind.choices)),
        "申出日": "requested_on",
        "効力発生日": "effective_on",
        "回答期限": "answer_due_on",
        "申出者": ("requested_by", labels(Party.choices)),
        "受領日": "received_on",
        "希望日": "wished_on",
        "適用割合": "ratio",
        "プラン": "new_plan__code",
        "固定電力量": "fixed_kwh",
        "料金単価": "unit_price",
        "解約事由": ("ground", labels(TerminationGround.choices)),
        "状態": ("status", labels(REQUEST_STATUSES)),
        "回答日": "answered_on",
    }

    def queryset(self, *, year: int | None = None, month: Month | None = None) -> QuerySet[Any]:
        requests = ContractRequest.objects.order_by("pk")
        if year:
            days = fiscal_year(year)
            requests = requests.filter(requested_on__range=(days.start, days.last_day))
        if month:
            requests = requests.filter(requested_on__range=(month.first_day, month.last_day))
        return requests
