"""Applying for an option, and the answer that makes it a contract."""

from datetime import date

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from hikaseki.contracts import validation
from hikaseki.contracts.models import Application, Contract, ContractTerms, EventKind
from hikaseki.contracts.operations._feed import feed_application
from hikaseki.contracts.operations.accepted_changes import delete_unused_contract
from hikaseki.contracts.operations.contracts import create_contract
from hikaseki.contracts.operations.events import check_not_before, event, lock_and_reload, move
from hikaseki.contracts.queries.applications import quote_start
from hikaseki.contracts.queries.requests import date_problem
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.contracts.rules.timing import after_months
from hikaseki.contracts.rules.vocabulary import VolumeRule
from hikaseki.core._journal import one_change
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock
from hikaseki.core.models._feed import FeedKind
from hikaseki.core.periods import ONE_DAY
from hikaseki.core.text import fold


@one_change
def submit_application(*, application: Application) -> Application:
    lock(Lock.CONTRACTS)
    application.clean_fields()
    if problem := date_problem(
        application.applied_on,
        application.wished_on,
        application.main_starts_on,
        application.main_term_last_day,
    ):
        raise Refusal(problem)
    plan, site = application.plan, application.site
    terms = _terms(application)
    terms.starts_on = application.wished_on or application.main_starts_on or application.applied_on
    problems = validation.terms_problems(plan=plan, terms=terms, price_is_fixed=False)
    bars = validation.eligibility_problems(plan=plan, site=site, main_plan=application.main_plan)
    if bars:
        problems["main_plan" if list(bars) == ["main_plan"] else "site"] = " ".join(bars.values())
    if plan.closed_problem:
        problems["plan"] = plan.closed_problem
    if (
        site.applications.filter(status=RequestStatus.UNANSWERED)
        .exclude(pk=application.pk)
        .exists()
    ):
        problems["site"] = _("This site already has an unanswered application.")
    if problems:
        raise ValidationError(problems)
    is_new = application.pk is None
    application.save()
    if is_new:
        feed_application(FeedKind.APPLICATION_RECEIVED, application)
    return application


@one_change
def accept_application(
    *,
    application: Application,
    accepted_on: date,
    contract_number: str,
    agreed_start: date | None = None,
    agreed_reason: str = "",
    note: str = "",
    user: User | None = None,
) -> Contract:
    """Starts on the day that the plan's rule gives, or on an agreed one with its reason."""
    lock_and_reload(application)
    check_not_before(accepted_on, application.applied_on)
    move(application, RequestStatus.ACCEPTED)
    if problem := date_problem(accepted_on, agreed_start):
        raise Refusal(problem)
    if agreed_start and not agreed_reason.strip():
        raise ValidationError({"agreed_reason": _("An agreed date needs its reason.")})
    first_day = agreed_start or quote_start(application=application, accepted_on=accepted_on)
    check_not_before(first_day, application.main_starts_on or date.min)
    contract = Contract(
        number=fold(contract_number),
        customer=application.customer,
        site=application.site,
        plan=application.plan,
        first_day=first_day,
        main_plan=application.main_plan,
        main_term_last_day=application.main_term_last_day or _first_main_term_end(application),
    )
    terms = _terms(application)
    if application.plan.on(first_day).volume_rule != VolumeRule.USAGE_WITH_MINIMUM:
        terms.minimum_kwh = None  # An application may predate the check that refuses one.
    application.contract = create_contract(contract=contract, terms=terms)
    application.agreed_reason = agreed_reason if agreed_start else ""
    _answer(application, accepted_on, note)
    facts = {"applied_on": application.applied_on, "note": application.agreed_reason}
    kind = EventKind.APPLICATION_ACCEPTED
    event(contract.pk, kind, accepted_on, user, effective_on=first_day, **facts).save()
    return contract


@one_change
def refuse_application(*, application: Application, answered_on: date, reason: str) -> None:
    lock_and_reload(application)
    check_not_before(answered_on, application.applied_on)
    if not reason.strip():
        raise Refusal(_("Give the reason for refusing."))
    move(application, RequestStatus.REFUSED)
    _answer(application, answered_on, reason)


@one_change
def withdraw_application(*, application: Application, withdrawn_on: date, note: str = "") -> None:
    """An accepted one takes its contract with it, as long as nothing else refers to that."""
    lock_and_reload(application)
    check_not_before(withdrawn_on, application.applied_on)
    was_accepted = application.status == RequestStatus.ACCEPTED
    move(application, RequestStatus.WITHDRAWN)
    if application.contract:
        delete_unused_contract(application.contract)
        application.contract = None
    _answer(application, withdrawn_on, note, notify=was_accepted)


def _terms(application: Application) -> ContractTerms:
    return ContractTerms(**{name: getattr(application, name) for name in validation.TERMS_FIELDS})


def _first_main_term_end(application: Application) -> date | None:
    start = application.main_starts_on
    return after_months(start, 12) - ONE_DAY if start else None


def _answer(application: Application, day: date, note: str, *, notify: bool = True) -> None:
    application.answered_on, application.answer_note = day, note
    application.awaits_notice = notify
    application.clean_fields()
    application.save()
    feed_application(FeedKind.APPLICATION_ANSWERED, application)
