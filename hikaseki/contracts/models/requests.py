"""Asking for an option, and asking to change or end one."""

from datetime import date
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import REQUEST_STATUSES, Party, RequestKind, TerminationGround
from hikaseki.contracts.models.contracts import Contract, TermsFigures
from hikaseki.contracts.models.parties import Customer, Site
from hikaseki.contracts.models.plans import Plan
from hikaseki.contracts.models.revisions import PriceOffer
from hikaseki.contracts.rules.statuses import STANDING_REQUESTS, RequestStatus
from hikaseki.core._journal import KeptHistory
from hikaseki.core._model_fields import (
    awaiting_notice,
    choice,
    optional_day,
    optional_key,
    protected_key,
)
from hikaseki.core.periods import ONE_DAY


class Answerable(TermsFigures):
    status = choice(_("status"), REQUEST_STATUSES, 12, default=RequestStatus.UNANSWERED.value)
    wished_on = optional_day(_("wished-for date"))
    note = models.TextField(_("remarks"), max_length=2000, blank=True)
    # Not empty when the date is one that both sides agreed, rather than the plan's.
    agreed_reason = models.CharField(_("reason for the agreed date"), max_length=300, blank=True)
    answered_on = optional_day(_("answered on"))
    answer_note = models.TextField(_("message to the customer"), max_length=2000, blank=True)
    # The customer has yet to be told of the present status.
    awaits_notice = models.BooleanField(default=False, editable=False)

    class Meta:
        abstract = True


class Application(Answerable):
    """A contract exists only once its application is accepted."""

    customer = protected_key(Customer, _("customer"), "applications")
    site = protected_key(Site, _("supply site"), "applications")
    plan = protected_key(Plan, _("plan"), "applications")
    applied_on = models.DateField(_("applied on"))
    main_plan = models.CharField(_("main plan"), max_length=100, blank=True)
    main_starts_on = optional_day(
        _("first day of a new main contract"),
        _("Only if the main contract is concluded together with the option."),
    )
    main_term_last_day = optional_day(_("last day of the main contract's term"))
    contract = models.OneToOneField(
        Contract,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="application",
        verbose_name=_("contract"),
    )
    history = KeptHistory(excluded_fields=["awaits_notice"])

    class Meta:
        verbose_name = _("application")
        verbose_name_plural = _("applications")
        default_permissions = ("view", "add")
        permissions = [("answer_application", _("Can answer applications"))]
        constraints = [
            models.UniqueConstraint(
                name="one_unanswered_application_per_site",
                fields=["site"],
                condition=Q(status=RequestStatus.UNANSWERED.value),
            )
        ]
        indexes = [awaiting_notice("application_awaits_notice")]

    def __str__(self) -> str:
        return f"{self.site.name} {self.applied_on}"


class ContractRequest(Answerable):
    """A change needs acceptance. A cancellation or non-renewal takes effect by notice alone."""

    contract = protected_key(Contract, _("contract"), "requests")
    kind = choice(_("kind of request"), RequestKind.choices, 12)
    requested_by = choice(_("requested by"), Party.choices, 10, default=Party.CUSTOMER)
    requested_on = models.DateField(_("requested on"))
    received_on = models.DateField(_("received on"), blank=True)
    effective_on = models.DateField(_("effective date"), blank=True)
    answer_due_on = optional_day(_("answer due"))
    ground = choice(_("ground for cancelling"), TerminationGround.choices, 20, blank=True)
    # The price revision that frees this cancellation from its notice period.
    offer = optional_key(PriceOffer, _("price revision"), "cancellations", blank=True)

    # Of a change, an empty figure stays as it is. Designations are replaced together or not at all.
    new_plan = optional_key(Plan, _("new plan"), "+", blank=True)
    replaces_designations = models.BooleanField(_("replace the designations"), default=False)
    successor = models.OneToOneField(
        Contract,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="originating_request",
        verbose_name=_("succeeding contract"),
    )
    # What accepting the change overwrote, for undoing it.
    replaced = models.JSONField(default=dict, blank=True, editable=False, encoder=DjangoJSONEncoder)

    class Meta:
        verbose_name = _("change or cancellation request")
        verbose_name_plural = _("change and cancellation requests")
        default_permissions = ("view", "add")
        permissions = [
            ("answer_contractrequest", _("Can answer requests")),
            ("terminate_contract", _("Can cancel contracts for the retailer")),
        ]
        constraints = [
            models.UniqueConstraint(
                name="one_standing_request_per_day",
                fields=["contract", "kind", "requested_on"],
                condition=Q(status__in=STANDING_REQUESTS),
            )
        ]
        indexes = [
            models.Index(name="request_by_status", fields=["status", "effective_on"]),
            awaiting_notice("request_awaits_notice"),
        ]

    def __str__(self) -> str:
        return f"{self.contract} {self.get_kind_display()} {self.requested_on}"

    @property
    def is_change(self) -> bool:
        return self.kind == RequestKind.CHANGE

    @property
    def is_termination(self) -> bool:
        """The retailer's own cancellation or non-renewal."""
        return self.requested_by == Party.RETAILER and not self.is_change

    @property
    def last_day(self) -> date:
        """Of the option, or of its present terms."""
        return self.effective_on - ONE_DAY

    @property
    def lacks_ground(self) -> bool:
        return (
            self.kind == RequestKind.CANCELLATION
            and self.requested_by == Party.RETAILER
            and self.contract.plan.termination_needs_ground
            and not self.ground
        )

    @property
    def changes(self) -> dict[str, Any]:
        """The figures of the terms that this request would set."""
        changes = {
            name: value
            for name in ("ratio", "fixed_kwh", "minimum_kwh", "unit_price")
            if (value := getattr(self, name)) is not None
        }
        # A ratio and a fixed volume exclude each other.
        if "ratio" in changes or "fixed_kwh" in changes:
            changes |= {"ratio": self.ratio, "fixed_kwh": self.fixed_kwh}
        if self.replaces_designations:
            changes |= {name: getattr(self, name) for name in self.DESIGNATIONS}
        return changes

    @property
    def summary(self) -> dict[str, Any]:
        """The changes, with the name of any new plan."""
        return self.changes | ({"plan": self.new_plan.name} if self.new_plan else {})
