"""Applying a chunk of the contracts file: read at once, edited in memory, saved at once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from copy import copy
from datetime import date
from itertools import groupby
from typing import Any

from django.db.models import F
from django.utils.translation import gettext as _

from hikaseki.contracts import _checks, validation
from hikaseki.contracts.apps import ContractsConfig
from hikaseki.contracts.models import (
    Contract,
    ContractTerms,
    Customer,
    MeteringChange,
    NameChange,
    Plan,
    Site,
)
from hikaseki.contracts.models.contracts import RENEWAL_FIELDS
from hikaseki.contracts.operations.changes import AT_ONCE, SINCE_EVER, note_changes
from hikaseki.contracts.operations.contracts import first_day_affected
from hikaseki.contracts.resources._site_metering import MeteringDraft, Stay
from hikaseki.contracts.resources._site_naming import SiteNaming
from hikaseki.contracts.resources.contract_terms import Changes, TermsDraft
from hikaseki.contracts.rules.eligibility import Eligibility
from hikaseki.core import clock
from hikaseki.core.history import insert_with_history, update_with_history
from hikaseki.core.imports.report import Effect
from hikaseki.core.imports.resources import ImportResource, Row
from hikaseki.core.imports.spool import RowSpool

CONTACT_FIELDS = ("email", "postal_code", "address")
# What helps staff on the phone. Nothing is billed or sent by it.
_CALL_FIELDS = ("kana", "phone", "contact_person")
# What staff enter of a contract, other than its number and links. A column of that name sets each.
CONTRACT_FIELDS = tuple(
    f.name for f in Contract._meta.fields if f.editable and not (f.unique or f.is_relation)
)
_SITE_FACTS = ("remote_island", "backup_only")
# From a column's name to the field that takes its value.
_CUSTOMER = {"customer_name": "name", **{name: name for name in (*CONTACT_FIELDS, *_CALL_FIELDS)}}
_SITE = {"site_address": "address", **{name: name for name in _SITE_FACTS}}
_CONTRACT = {name: name for name in CONTRACT_FIELDS if name != "last_day"}
_COLUMN_OF_FIELD = {"customer": "customer_number", "site": "supply_point"}
_MOST_ADDRESS_REMARKS = 20
_UPDATED: dict[Any, tuple[str, ...]] = {
    Customer: (*_CUSTOMER.values(), "name_key", "search_key"),
    Site: (
        *("name", *_SITE.values(), *MeteringChange.FACTS),
        *("name_key", "search_key", "later_changes"),
    ),
    MeteringChange: MeteringChange.FACTS,
    Contract: (
        *CONTRACT_FIELDS,
        *("customer_id", "site_id", "plan_id", "entered_last_day", "end_cause", "renews_on"),
        *("own_site_name", "is_void"),
    ),
    ContractTerms: validation.TERMS_FIELDS,
}


class ContractChunk:
    """The rows of some sites, checked on construction and written by `save`."""

    def __init__(
        self,
        resource: ImportResource,
        sites: list[list[Row]],
        plans: Mapping[int, tuple[Plan, Eligibility]],
        spool: RowSpool,
    ) -> None:
        self._resource, self._report = resource, resource.report
        self._plans, self._spool = plans, spool
        self._to_save: dict[Any, dict[int, Any]] = defaultdict(dict)
        self._links: list[tuple[Contract, Customer, Site]] = []
        self._renamed: list[tuple[Customer | Site, str]] = []
        self._drafts: list[TermsDraft] = []
        self._metering: list[MeteringDraft] = []
        self._notes: list[tuple[Site, date]] = []
        self._read([row for rows in sites for row in rows])
        for rows in sites:
            if rows := [row for row in rows if not self._skips_as_void(row)]:
                self._take_site(rows)

    def _skips_as_void(self, row: Row) -> bool:
        stored = self._contracts.get(row["number"])
        if not (stored and stored.is_void):
            return False
        if stored.pk in self._undone:
            return not self._brings_back(stored, row)
        self._report.skip(row.number, validation.void_problem(stored))
        self._report.remark(
            _(
                "Voided contracts in the file were skipped. To bring one back, take its voiding "
                "back on its page."
            )
        )
        return True

    def _brings_back(self, stored: Any, row: Row) -> bool:
        """Readies a row to replace a contract that was voided by undoing its import."""
        named = (row["customer_number"], row["supply_point"], row["plan"])
        if named != (stored.customer_number, stored.supply_point, stored.plan_id):
            message = _(
                "The contract with this number was billed before its import was undone, so it "
                "keeps its customer, site and plan. Give the new contract another number."
            )
            self._refuse(row, ["number"], message)
            return False
        # Nothing of the undone file may show through a column that this one lacks.
        for blank, names in (
            (Contract(), CONTRACT_FIELDS),
            (ContractTerms(), validation.TERMS_FIELDS),
        ):
            for name in self._resource.fields.keys() & names:
                row.setdefault(name, getattr(blank, name))
        stored.billed = False
        return True

    def _read(self, rows: list[Row]) -> None:
        numbers = {row["customer_number"] for row in rows}
        self._customers = {c.number: c for c in Customer.objects.filter(number__among=numbers)}
        points = {row["supply_point"] for row in rows}
        self._sites = {s.supply_point: s for s in Site.objects.filter(supply_point__among=points)}
        self._changes: dict[int, list[MeteringChange]] = defaultdict(list)
        changed = [site.pk for site in self._sites.values() if site.later_changes]
        for change in MeteringChange.objects.filter(site__in=changed):
            self._changes[change.site_id].append(change)
        stored = Contract.objects.annotate(
            billed=ContractsConfig.has_charges,
            customer_number=F("customer__number"),
            supply_point=F("site__supply_point"),
        )
        on_sites = stored.filter(site__among=[site.pk for site in self._sites.values()])
        self._contracts: dict[str, Any] = {contract.number: contract for contract in on_sites}
        self._on_site: dict[int, list[Any]] = defaultdict(list)
        for contract in self._contracts.values():
            if not contract.is_void:
                self._on_site[contract.site_id].append(contract)
        elsewhere = {row["number"] for row in rows} - self._contracts.keys()
        self._contracts |= {c.number: c for c in stored.filter(number__among=elsewhere)}
        self._undone = _voided_by_an_undo(self._contracts.values())
        self._terms: dict[int, list[ContractTerms]] = defaultdict(list)
        ids = [contract.pk for contract in self._contracts.values()]
        for terms in ContractTerms.objects.filter(contract__among=ids):
            self._terms[terms.contract_id].append(terms)

    def _take_site(self, rows: list[Row]) -> None:
        latest = max(rows, key=lambda row: (row["first_day"], row.number))
        site = self._sites.get(latest["supply_point"]) or Site(supply_point=latest["supply_point"])
        site_changes = self._assign(site, _SITE, latest)
        named = {row["number"]: row for row in rows}
        # One that the file names, but not on this site, is moving to another.
        unnamed = [
            contract
            for contract in self._on_site.get(site.pk, ())
            if not (contract.number in named or self._spool._has("number", contract.number))
        ]
        metering_changes = self._take_metering(site, named.values(), unnamed)
        naming = SiteNaming(site, rows, self._on_site.get(site.pk, ()))
        row_of: dict[str, Row] = {}
        contracts = []
        rows = sorted(rows, key=lambda row: (row["number"], row.get("terms_from") or date.min))
        for number, group in groupby(rows, lambda row: row["number"]):
            versions = self._without_repeats(group)
            row_of[number] = versions[0]
            changes = site_changes if number == latest["number"] else {}
            changes = changes | naming.change_in(versions[0])
            contracts.append(
                self._take_contract(versions, site, changes | metering_changes.get(number, {}))
            )
        contracts += unnamed
        if site.pk and set(site_changes).union(*metering_changes.values()) & set(
            _checks.ELIGIBILITY_FACTS
        ):
            for contract in contracts:
                if contract.last_day is None:
                    self._check_eligibility(row_of.get(contract.number, latest), contract, site)
        self._take_names(naming, site, contracts)
        for earlier, later in _checks.overlaps(contracts):
            if row := row_of.get(later.number):
                self._refuse(row, ["first_day"], validation.overlap_problem(earlier))
            elif row := row_of.get(earlier.number):
                self._refuse(row, ["last_day"], validation.overlap_problem(later))

    def _take_metering(
        self, site: Site, rows: Iterable[Row], unnamed: list[Any]
    ) -> dict[str, Changes]:
        billed = {each.number for each in self._on_site.get(site.pk, ()) if each.billed}
        stays = [
            *(Stay(r["first_day"], r["customer_number"], r["number"] in billed, r) for r in rows),
            *(Stay(each.first_day, each.customer_number, each.billed, None) for each in unnamed),
        ]
        draft = MeteringDraft(site, self._changes.get(site.pk, ()), self._report)
        changes = draft.take(stays)
        if draft.since:
            self._to_save[Site][id(site)] = site
            self._metering.append(draft)
            if site.pk:
                self._notes.append((site, draft.since))
        return changes

    def _without_repeats(self, rows: Iterable[Row]) -> list[Row]:
        kept: list[Row] = []
        for row in rows:
            if kept and kept[-1].get("terms_from") == row.get("terms_from"):
                first = kept[-1]
                self._resource.report_repeat(row.number, first=first.number, is_same=first == row)
            else:
                kept.append(row)
        return kept

    def _take_names(self, naming: SiteNaming, site: Site, contracts: list[Contract]) -> None:
        former = site.name
        any_changed = any(id(contract) in self._to_save[Contract] for contract in contracts)
        for record in naming.apply(contracts, any_changed=any_changed):
            self._to_save[type(record)][id(record)] = record
        if site.pk and site.name != former:
            self._renamed.append((site, former))

    def _take_contract(self, rows: list[Row], site: Site, changes: Changes) -> Contract:
        row = rows[0]
        number = row["customer_number"]
        if (customer := self._customers.get(number)) is None:
            customer = self._customers[number] = Customer(number=number)
        changes |= self._assign(customer, self._fields_to_take(customer, row), row)
        if customer.pk and "customer_name" in changes:
            self._renamed.append((customer, changes["customer_name"][0]))
        stored = self._contracts.get(row["number"])
        contract = copy(stored) if stored else Contract(number=row["number"])
        own = self._assign(contract, _CONTRACT, row) | self._take_last_day(contract, row)
        own |= self._take_links(contract, row, customer, site)
        plan, eligibility = self._plans[contract.plan_id]
        is_billed = bool(stored and stored.billed)
        is_new, contract.is_void = not stored or stored.is_void, False
        if own or is_new:
            for field, message in _checks.change_problems(
                contract, stored, is_billed=is_billed, plan=plan, eligibility=eligibility, site=site
            ).items():
                self._refuse(row, [_COLUMN_OF_FIELD.get(field, field)], message)
            if is_billed and "price_is_fixed" in own:
                self._refuse(row, ["price_is_fixed"], _rewrites_charges())
            self._to_save[Contract][id(contract)] = contract
            self._note(contract, stored, site)
        draft = TermsDraft(contract, self._terms.get(contract.pk, []), is_billed=is_billed)
        self._drafts.append(draft)
        changes |= own
        for version in rows:
            changes |= draft.take(version, self._report, has_dated_rows=len(rows) > 1)
            if is_new:
                _record_new(self._resource, version, plan)
            else:
                self._record(version, changes)
            changes = {}
        everything = bool(own.keys() & {"plan", "price_is_fixed"})
        draft.check(plan, row, self._report, everything=everything, is_new_plan="plan" in own)
        if stored and draft.since:
            self._notes.append((site, draft.since))
        return contract

    def _fields_to_take(self, customer: Customer, row: Row) -> Mapping[str, str]:
        chosen = customer.chosen_email
        if not chosen or chosen != customer.email or row.get("email", chosen) == chosen:
            return _CUSTOMER
        # Thousands of these must not crowd out the other remarks.
        if len(self._report.remarks) < _MOST_ADDRESS_REMARKS:
            message = _(
                "Customer %(number)s chose %(address)s in the portal. A file does not replace such "
                "an address; to change it, edit the customer."
            )
            self._report.remark(message % {"number": customer.number, "address": chosen})
        return {name: field for name, field in _CUSTOMER.items() if name != "email"}

    def _assign(self, record: Any, fields: Mapping[str, str], row: Row) -> Changes:
        changes = {}
        for name, field in fields.items():
            if name in row and (old := getattr(record, field)) != row[name]:
                changes[name] = (old, row[name])
                setattr(record, field, row[name])
        if changes:
            self._to_save[type(record)][id(record)] = record
        return changes

    def _take_last_day(self, contract: Contract, row: Row) -> Changes:
        old = contract.last_day
        if "last_day" in row:
            contract.enter_last_day(row["last_day"])
        return {} if contract.last_day == old else {"last_day": (old, contract.last_day)}

    def _take_links(self, contract: Any, row: Row, customer: Customer, site: Site) -> Changes:
        changes: Changes = {
            name: (old, row[name])
            for name in _COLUMN_OF_FIELD.values()
            if (old := getattr(contract, name, None)) != row[name]
        }
        if contract.plan_id != row["plan"]:
            old = contract.pk and self._plans[contract.plan_id][0]
            changes["plan"] = (old, self._plans[row["plan"]][0])
        if contract.pk and "supply_point" in changes:
            self._notes.append((Site(pk=contract.site_id), SINCE_EVER))
        if changes:
            contract.customer_id, contract.site_id = customer.pk, site.pk
            contract.plan_id = row["plan"]
            self._links.append((contract, customer, site))
        return changes

    def _check_eligibility(self, row: Row, contract: Contract, site: Site) -> None:
        plan, eligibility = self._plans[contract.plan_id]
        for name, message in validation.eligibility_problems(
            plan=plan,
            eligibility=eligibility,
            site=site,
            main_plan=contract.main_plan,
            days=contract.period,
        ).items():
            self._report.problem(row.number, name, message)

    def _refuse(self, row: Row, names: Iterable[str], message: str) -> None:
        for name in names:
            self._report.problem(row.number, name, message)

    def _note(self, contract: Contract, stored: Contract | None, site: Site) -> None:
        renewed_by = (*RENEWAL_FIELDS, "is_void")
        if stored and any(getattr(stored, n) != getattr(contract, n) for n in renewed_by):
            contract.renews_on = None
        # A new site has no readings, and each that arrives brings its own note.
        if site.pk and (since := first_day_affected(contract=contract, stored=stored)):
            self._notes.append((site, since))

    def _record(self, row: Row, changes: Changes) -> None:
        before, after = (
            _rendered(self._resource, {name: pair[side] for name, pair in changes.items()})
            for side in (0, 1)
        )
        self._report.record(row.number, row["number"], before=before, after=after)

    def save(self) -> None:
        self._write(Customer, self._to_save[Customer].values())
        self._write(Site, self._to_save[Site].values())
        self._write(MeteringChange, [each for draft in self._metering for each in draft.edited()])
        for contract, customer, site in self._links:
            contract.customer_id, contract.site_id = customer.pk, site.pk
        self._write(Contract, self._to_save[Contract].values())
        self._write(ContractTerms, [terms for draft in self._drafts for terms in draft.edited()])
        insert_with_history(
            [_name_change(*each) for each in self._renamed], user=self._resource.user
        )
        note_changes([(site.pk, since, AT_ONCE) for site, since in self._notes])

    def _write(self, model: Any, records: Iterable[Any]) -> None:
        new, known = [r for r in records if r.pk is None], [r for r in records if r.pk]
        insert_with_history(new, user=self._resource.user)
        update_with_history(known, _UPDATED[model], user=self._resource.user)


BookChunk = ContractChunk  # Its released name.


def _record_new(resource: ImportResource, row: Row, plan: Plan) -> None:
    after = {}
    if resource.report.wants_example(Effect.NEW):
        given = {name: row[name] for name in resource.fields if row.get(name)}
        after = _rendered(resource, given | {"plan": plan})
    resource.report.record(row.number, row["number"], before=None, after=after)


def _rendered(resource: ImportResource, values: Mapping[str, Any]) -> dict[str, Any]:
    columns = resource.fields
    return {columns[n].header: columns[n].widget.render(value) for n, value in values.items()}


def _name_change(party: Customer | Site, former: str) -> NameChange:
    whose = {"site" if isinstance(party, Site) else "customer": party}
    return NameChange(effective_on=clock.today(), former_name=former, new_name=party.name, **whose)


def _voided_by_an_undo(contracts: Iterable[Contract]) -> set[int]:
    versions = Contract.history.filter(id__in=[each.pk for each in contracts if each.is_void])
    by_undo: dict[int, bool] = {}
    for pk, is_void, undoes in versions.order_by("history_id").values_list(
        "id", "is_void", "change__undoes"
    ):
        if is_void:
            by_undo.setdefault(pk, bool(undoes))
        else:
            by_undo.pop(pk, None)
    return {pk for pk, is_undone in by_undo.items() if is_undone}


def _rewrites_charges() -> str:
    return _(
        "Charges were billed with the present value, so a file cannot change it. If it was wrong, "
        "correct it on screen, and the next run will correct every charge."
    )
