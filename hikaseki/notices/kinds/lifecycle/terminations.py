"""解約通知: the retailer's own cancellation or non-renewal."""

from collections.abc import Iterator, Sequence
from datetime import date

from django.db.models import QuerySet

from hikaseki.contracts.choices import Party, RequestKind, TerminationGround
from hikaseki.contracts.models import ContractRequest
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.core.formats import japanese_date
from hikaseki.core.periods import fiscal_year_of
from hikaseki.notices.kinds.base import Draft
from hikaseki.notices.kinds.lifecycle import wording
from hikaseki.notices.kinds.lifecycle.answers import (
    KIND_NAMES,
    RequestSource,
    clause_of,
    ending_pairs,
    message_blocks,
)
from hikaseki.notices.models import Notice, NoticeKind
from hikaseki.notices.rules.blocks import Block, callout, key_values, notes, paragraph

_GROUNDS: dict[str, str] = {
    TerminationGround.PROCUREMENT: "価格の著しい高騰などで非化石証書を調達しにくくなったこと",
    TerminationGround.WHEELING_TERMS: "一般送配電事業者の託送供給等約款が改定されたこと",
    TerminationGround.LAW: "法令・条例・規則などが改正されたこと",
}


class Terminations(RequestSource):
    kind, name = NoticeKind.TERMINATION, "termination"

    def requests(self) -> QuerySet[ContractRequest]:
        by_retailer = ContractRequest.objects.filter(requested_by=Party.RETAILER)
        return by_retailer.exclude(kind=RequestKind.CHANGE)

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> Iterator[Draft]:
        related = ("contract__plan", "contract__site", "contract__customer")
        issued = Notice.objects.filter(kind=self.kind, subject__in=[f"request:{pk}" for pk in ids])
        told = set(issued.values_list("subject", flat=True))
        for request in self.chunk(key, ids).select_related(*related):
            contract, what = request.contract, KIND_NAMES[request.kind]
            stands = request.status == RequestStatus.ACCEPTED
            if not stands and f"request:{request.pk}" not in told:
                continue
            yield Draft(
                kind=self.kind,
                subject=f"request:{request.pk}",
                plan=contract.plan,
                year=fiscal_year_of(request.effective_on),
                title=f"{what}のご通知" if stands else f"{what}の撤回について",
                blocks=_notice(request) if stands else _retraction(request),
                customer=contract.customer,
                contract=contract,
                in_writing=contract.plan.notifies_in_writing,
            )


def _notice(request: ContractRequest) -> list[Block]:
    plan = request.contract.plan
    act = "解約させていただきます"
    if request.kind == RequestKind.NON_RENEWAL:
        act = "契約期間の満了をもって終了し、更新しないことといたします"
    reason = "料金単価の改定について合意に至らなかったこと" if request.offer_id else ""
    if request.ground:
        reason = f"{_GROUNDS[request.ground]}により、提供を続けられる見通しが立たないため"
    return [
        paragraph(f"誠に恐れ入りますが、ご契約中の「{plan.name}」は、次のとおり{act}。"),
        callout(f"{japanese_date(request.last_day)}をもって、適用を終了します。"),
        key_values(
            *wording.contract_pairs(request.contract),
            ("当社の申出日", japanese_date(request.requested_on)),
            *ending_pairs(request),
            ("理由", reason),
        ),
        *message_blocks(request),
        notes(wording.MAIN_CONTRACT_GOES_ON, wording.basis(clause_of(request))),
    ]


def _retraction(request: ContractRequest) -> list[Block]:
    what = KIND_NAMES[request.kind]
    return [
        paragraph(
            f"当社が{japanese_date(request.requested_on)}付で申し出た{what}は、撤回いたします。"
        ),
        key_values(*wording.contract_pairs(request.contract)),
        *message_blocks(request),
    ]
