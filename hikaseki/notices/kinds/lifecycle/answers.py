"""申出への回答: the answer to a request or an application."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from django.db.models import Count, Min, QuerySet
from django.db.models.functions import Coalesce

from hikaseki.certificates.models import Facility
from hikaseki.contracts._site_names import name_shown_to
from hikaseki.contracts.choices import Party, RequestKind
from hikaseki.contracts.models import Application, ContractRequest
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.contracts.validation import TERMS_FIELDS
from hikaseki.core.formats import japanese_date
from hikaseki.core.periods import fiscal_year_of
from hikaseki.notices.kinds.base import Draft, Owed
from hikaseki.notices.kinds.lifecycle import wording
from hikaseki.notices.kinds.lifecycle.groups import CombinedSource, FlaggedSource, id_in
from hikaseki.notices.models import NoticeKind
from hikaseki.notices.rules.blocks import (
    Block,
    callout,
    figures,
    heading,
    key_values,
    notes,
    paragraph,
)

KIND_NAMES: dict[str, str] = {
    RequestKind.CHANGE: "変更",
    RequestKind.CANCELLATION: "解約",
    RequestKind.NON_RENEWAL: "更新停止",
}


class RequestSource(FlaggedSource):
    """A letter per request, grouped by plan and by the day of the answer."""

    name: str
    subject_model = ContractRequest

    @abstractmethod
    def requests(self) -> QuerySet[ContractRequest]:
        """Those that get this kind of letter."""

    def records(self, key: str) -> QuerySet[ContractRequest]:
        return self.requests().filter(contract__plan=id_in(key), answered_on=key.split(":")[2])

    def owed(self, *, as_of: date) -> Iterator[Owed]:
        groups = (
            self.requests()
            .filter(awaits_notice=True)
            .values_list("contract__plan", "answered_on")
            .annotate(Count("pk"), due_on=Min(Coalesce("answer_due_on", "answered_on")))
        )
        return self._owed_by_day(self.name, list(groups))


class RequestAnswers(RequestSource):
    kind, name = NoticeKind.ANSWER, "request"

    def requests(self) -> QuerySet[ContractRequest]:
        return ContractRequest.objects.exclude(
            requested_by=Party.RETAILER,
            kind__in=(RequestKind.CANCELLATION, RequestKind.NON_RENEWAL),
        )

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> Iterator[Draft]:
        related = ("contract__plan", "contract__site", "contract__customer", "new_plan")
        requests = list(self.chunk(key, ids).select_related(*related, "successor"))
        names = _plant_names(request.changes.get("facility_code", "") for request in requests)
        for request in requests:
            subject = "ご提案" if request.requested_by == Party.RETAILER else "お申出"
            draft = Draft(
                kind=self.kind,
                subject=f"request:{request.pk}",
                plan=request.contract.plan,
                year=fiscal_year_of(request.effective_on),
                title=f"{KIND_NAMES[request.kind]}の{subject}"
                + ("の結果について" if request.requested_by == Party.RETAILER else "への回答"),
                blocks=_request_blocks(request, subject),
                customer=request.contract.customer,
                contract=request.contract,
            )
            if name := names.get(request.changes.get("facility_code", "")):
                draft = wording._reworded(draft, _request_blocks(request, subject, name))
            yield draft


class ApplicationAnswers(FlaggedSource):
    kind = NoticeKind.ANSWER
    customer_column = "customer"

    def records(self, key: str) -> QuerySet[Application]:
        return Application.objects.filter(plan=id_in(key), answered_on=key.split(":")[2])

    def owed(self, *, as_of: date) -> Iterator[Owed]:
        waiting = Application.objects.filter(awaits_notice=True).values_list("plan", "answered_on")
        return self._owed_by_day(
            "application", list(waiting.annotate(Count("pk"), due=Min("answered_on")))
        )

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> Iterator[Draft]:
        related = ("plan", "site", "customer", "contract__site")
        applications = list(self.chunk(key, ids).select_related(*related))
        names = _plant_names(application.facility_code for application in applications)
        for application in applications:
            contract = application.contract
            draft = Draft(
                kind=self.kind,
                subject=f"application:{application.pk}",
                plan=application.plan,
                year=fiscal_year_of(contract.first_day if contract else application.applied_on),
                title="お申込みへの回答",
                blocks=_application_blocks(application),
                customer=application.customer,
            )
            if contract and (name := names.get(application.facility_code)):
                draft = wording._reworded(draft, _application_blocks(application, name))
            yield draft


class Answers(CombinedSource):
    kind = NoticeKind.ANSWER
    parts = {"request": RequestAnswers(), "application": ApplicationAnswers()}


def ending_pairs(request: ContractRequest) -> list[wording.Pair]:
    return [
        ("最終適用日", japanese_date(request.last_day)),
        ("効力発生日", f"{japanese_date(request.effective_on)}（この日から適用しません）"),
        ("日付の合意の理由", request.agreed_reason),
    ]


def clause_of(request: ContractRequest) -> str:
    plan = request.contract.plan
    if request.offer_id:
        return plan.revision_clause
    if request.kind == RequestKind.NON_RENEWAL:
        return plan.term_clause
    return plan.change_clause if request.is_change else plan.cancellation_clause


def _plant_names(codes: Iterable[str]) -> dict[str, str]:
    known = Facility.objects.filter(code__in={*filter(None, codes)})
    return dict(known.values_list("code", "name"))


def _request_blocks(request: ContractRequest, subject: str, plant_name: str = "") -> list[Block]:
    what = f"{japanese_date(request.requested_on)}付の{KIND_NAMES[request.kind]}の{subject}"
    pairs = wording.contract_pairs(request.contract)
    small_print = [wording.basis(clause_of(request))]
    if request.status != RequestStatus.ACCEPTED:
        outcomes: dict[str, str] = {
            RequestStatus.REFUSED: "は、誠に恐れ入りますが、お受けすることができません。"
            if request.requested_by == Party.CUSTOMER
            else "は、合意に至りませんでした。",
            RequestStatus.WITHDRAWN: "は、取下げとして承りました。",
            RequestStatus.LAPSED: "は、変更日までにご契約が終了するため、効力を失いました。",
        }
        lead = paragraph(what + outcomes[request.status])
        result = callout(f"この{subject}による{KIND_NAMES[request.kind]}は行いません。")
    elif request.is_change:
        verb = "合意" if request.requested_by == Party.RETAILER else "承諾"
        lead = paragraph(f"{what}について、次のとおり{verb}いたしました。")
        result = figures(("変更後の内容の適用", f"{japanese_date(request.effective_on)}から"))
        pairs += _change_pairs(request, plant_name)
    else:
        lead = paragraph(f"{what}を、次のとおり承りました。")
        result = callout(f"{japanese_date(request.last_day)}をもって、適用を終了します。")
        pairs += ending_pairs(request)
        small_print.insert(0, wording.MAIN_CONTRACT_GOES_ON)
    return [lead, result, key_values(*pairs), *message_blocks(request), notes(*small_print)]


def _change_pairs(request: ContractRequest, plant_name: str) -> list[wording.Pair]:
    terms = wording.terms_pairs(request.changes, plant_name)
    return [
        ("効力発生日", japanese_date(request.effective_on)),
        ("日付の合意の理由", request.agreed_reason),
        ("変更後のプラン", request.new_plan.name if request.new_plan else ""),
        ("変更後の契約番号", request.successor.number if request.successor else ""),
        *((f"変更後の{label}", value) for label, value in terms),
    ]


def _application_blocks(application: Application, plant_name: str = "") -> list[Block]:
    plan, contract = application.plan, application.contract
    what = f"{japanese_date(application.applied_on)}付の「{plan.name}」のお申込み"
    name = contract.site_name if contract else name_shown_to(application.customer, application.site)
    pairs = [("プラン", plan.name), *wording.site_pairs(application.site, name)]
    if application.status == RequestStatus.REFUSED:
        blocks = [paragraph(f"{what}は、誠に恐れ入りますが、お受けすることができません。")]
    elif contract is None:
        blocks = [paragraph(f"{what}は、取下げとして承りました。")]
    else:
        blocks = [
            paragraph(f"{what}を、次のとおり承諾いたしました。"),
            figures(("プランの適用", f"{japanese_date(contract.first_day)}から")),
        ]
        term = contract.term_calendar.term_holding(contract.first_day)
        agreed = {name: getattr(application, name) for name in TERMS_FIELDS}
        if not plan.takes_designations:
            del agreed["non_fit_only"]
        pairs += [
            ("契約番号", contract.number),
            ("適用開始日", japanese_date(contract.first_day)),
            ("日付の合意の理由", application.agreed_reason),
            ("契約期間の満了日", japanese_date(term.last_day)),
            *wording.terms_pairs(agreed, plant_name),
        ]
    return [*blocks, key_values(*pairs), *message_blocks(application)]


def message_blocks(record: Application | ContractRequest) -> list[Block]:
    if not record.answer_note:
        return []
    title = "理由" if record.status == RequestStatus.REFUSED else "ご連絡事項"
    return [heading(title), paragraph(record.answer_note)]
