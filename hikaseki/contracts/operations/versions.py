"""Setting and unsetting figures of many contracts' terms from one day."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from django.contrib.auth.models import User

from hikaseki.contracts.choices import RequestKind
from hikaseki.contracts.models import Contract, ContractRequest, ContractTerms, PriceOffer
from hikaseki.contracts.operations.changes import AT_ONCE, note_changes
from hikaseki.contracts.rules import versions
from hikaseki.contracts.rules.statuses import OfferStatus, RequestStatus
from hikaseki.contracts.rules.versions import Figures, Timeline
from hikaseki.contracts.validation import TERMS_FIELDS
from hikaseki.core.history import _delete_with_history, insert_with_history, update_with_history


class TermsEditor:
    """Reads a chunk of contracts' terms at once, edits them in memory, and writes them at once."""

    def __init__(self, contracts: Sequence[Contract], day: date) -> None:
        self._day = day
        self._contracts = {contract.pk: contract for contract in contracts}
        self._stored: dict[int, dict[date, ContractTerms]] = defaultdict(dict)
        for terms in ContractTerms.objects.filter(contract__in=self._contracts):
            earlier = self._stored[terms.contract_id]
            # The earliest version reaches back to the contract's first day.
            first_day = date.max if earlier else self._contracts[terms.contract_id].first_day
            earlier[min(terms.starts_on, first_day)] = terms
        self._edited: dict[int, Timeline] = {}
        self._settled = self._read_settled_figures()

    def figures(self, contract_id: int) -> Figures:
        return versions.figures_on(self._timeline(contract_id), self._day)

    def amend(self, contract_id: int, changes: Figures) -> Figures:
        """Returns what `revert` will need."""
        timeline = self._timeline(contract_id)
        self._edited[contract_id] = versions.amended(
            timeline, self._day, changes, self._settled[contract_id]
        )
        return versions.own_figures(timeline, self._day, changes)

    def revert(self, contract_id: int, changes: Figures, replaced: Figures) -> None:
        """A figure that someone has changed again since is left alone."""
        present = self.figures(contract_id)
        fields = {field.name: field for field in ContractTerms._meta.fields}
        self._edited[contract_id] = versions.reverted(
            self._timeline(contract_id),
            self._day,
            [name for name, value in changes.items() if present[name] == value],
            {name: fields[name].to_python(value) for name, value in replaced.items()},
            self._settled[contract_id],
        )

    def save(self, user: User | None) -> None:
        added, changed, dropped = [], [], []
        for contract_id, timeline in self._edited.items():
            stored = self._stored[contract_id]
            dropped += [terms for start, terms in stored.items() if start not in timeline]
            for start, figures in timeline.items():
                terms = ContractTerms(contract_id=contract_id, starts_on=start, **figures)
                if start not in stored:
                    added.append(terms)
                elif figures != _figures_of(stored[start]):
                    terms.pk, terms.starts_on = stored[start].pk, stored[start].starts_on
                    changed.append(terms)
        _delete_with_history(dropped, user=user)
        insert_with_history(added, user=user)
        update_with_history(changed, TERMS_FIELDS, user=user)
        note_changes([(self._contracts[pk].site_id, self._day, AT_ONCE) for pk in self._edited])

    def _timeline(self, contract_id: int) -> Timeline:
        stored = {start: _figures_of(terms) for start, terms in self._stored[contract_id].items()}
        return stored or {self._contracts[contract_id].first_day: _figures_of(ContractTerms())}

    def _read_settled_figures(self) -> dict[int, dict[date, set[str]]]:
        settled: dict[int, dict[date, set[str]]] = defaultdict(dict)
        for request in ContractRequest.objects.filter(
            contract__in=self._contracts,
            kind=RequestKind.CHANGE,
            status=RequestStatus.ACCEPTED,
            new_plan__isnull=True,
            effective_on__gte=self._day,
        ):
            names = settled[request.contract_id].setdefault(request.effective_on, set())
            names.update(request.changes)
        offers = PriceOffer.objects.filter(
            contract__in=self._contracts, revision__starts_on__gte=self._day
        ).exclude(status=OfferStatus.RETRACTED)
        for contract_id, start in offers.values_list("contract", "revision__starts_on"):
            settled[contract_id].setdefault(start, set()).add("unit_price")
        return settled


def _figures_of(terms: ContractTerms) -> Figures:
    return {name: getattr(terms, name) for name in TERMS_FIELDS}
