"""Which lots keep a contract's promise, and which may stand in for them."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

from hikaseki.certificates.rules._co_firing import Stated, is_free_of_coal
from hikaseki.certificates.rules.vocabulary import RENEWABLE_KINDS, LotKind, Tier
from hikaseki.contracts.rules.vocabulary import CertificateClass


class Standing(IntEnum):
    """What a lot is to a contract, best first. The first two are both as promised."""

    NAMED = 0
    PROMISED = 1
    SUBSTITUTE = 2
    LAST_RESORT = 3


TIER_OF = (Tier.PROMISED, Tier.PROMISED, Tier.SUBSTITUTE, Tier.LAST_RESORT)


class Traits(NamedTuple):
    """All that a promise can ask of a lot. An untracked lot has only its kind."""

    kind: str
    facility_code: str = ""
    source_type: str = ""
    prefecture: str = ""
    commissioning_year: int | None = None
    uses_outside_resources: bool = False
    co_firing: str = Stated.UNKNOWN.value


class Designations(NamedTuple):
    non_fit_only: bool = False
    facility_code: str = ""
    source_type: str = ""
    prefecture: str = ""
    max_facility_age: int | None = None
    excludes_co_firing: bool = False


class Requirement(NamedTuple):
    """A test that a lot passes or fails. Empty fields ask nothing."""

    kinds: tuple[str, ...]
    tracked: bool = False
    local_to: str = ""
    facility_code: str = ""
    source_type: str = ""
    prefecture: str = ""
    commissioned_since: int | None = None
    excludes_co_firing: bool = False

    def accepts(self, lot: Traits) -> bool:
        return (
            lot.kind in self.kinds
            and (not self.tracked or lot.facility_code != "")
            and (
                not self.local_to
                or (lot.prefecture == self.local_to and not lot.uses_outside_resources)
            )
            and self.facility_code in ("", lot.facility_code)
            and self.source_type in ("", lot.source_type)
            and self.prefecture in ("", lot.prefecture)
            and (
                self.commissioned_since is None
                or (lot.commissioning_year or 0) >= self.commissioned_since
            )
            and (not self.excludes_co_firing or is_free_of_coal(lot.source_type, lot.co_firing))
        )


class Promise(NamedTuple):
    """A requirement for each `Standing`, or None where the contract has no such tier."""

    named: Requirement | None
    promised: Requirement
    substitute: Requirement | None = None
    last_resort: Requirement | None = None

    def standing_of(self, lot: Traits) -> Standing | None:
        for standing, requirement in zip(Standing, self, strict=True):
            if requirement and requirement.accepts(lot):
                return standing
        return None

    def to_json(self) -> list[dict[str, Any] | None]:
        return [requirement and requirement._asdict() for requirement in self]

    @classmethod
    def from_json(cls, data: list[Any]) -> "Promise":
        return cls(
            *(item and Requirement(**item | {"kinds": tuple(item["kinds"])}) for item in data)
        )


@dataclass(frozen=True, slots=True)
class PlanTiers:
    promised: str
    substitute: str = ""
    last_resort: str = ""
    local_prefecture: str = ""
    takes_designations: bool = False


def promise_of(tiers: PlanTiers, designations: Designations, year: int) -> Promise:
    """A named facility's lot comes first only if it meets the other designations too."""
    promised = _of_class(tiers.promised, tiers)
    named = None
    if tiers.takes_designations:
        age = designations.max_facility_age
        promised = promised._replace(
            kinds=tuple(
                kind
                for kind in promised.kinds
                if not (designations.non_fit_only and kind == LotKind.FIT)
            ),
            source_type=designations.source_type,
            prefecture=designations.prefecture,
            commissioned_since=None if age is None else max(year - age, 1),
            excludes_co_firing=designations.excludes_co_firing,
        )
        if designations.facility_code:
            named = promised._replace(facility_code=designations.facility_code)
    return Promise(
        named,
        promised,
        _of_class(tiers.substitute, tiers) if tiers.substitute else None,
        _of_class(tiers.last_resort, tiers) if tiers.last_resort else None,
    )


def _of_class(name: str, tiers: PlanTiers) -> Requirement:
    renewable = tuple(kind.value for kind in RENEWABLE_KINDS)
    match CertificateClass(name):
        case CertificateClass.RENEWABLE:
            return Requirement(renewable)
        case CertificateClass.TRACKED_RENEWABLE:
            return Requirement(renewable, tracked=True)
        case CertificateClass.LOCAL_RENEWABLE:
            return Requirement(renewable, tracked=True, local_to=tiers.local_prefecture)
        case CertificateClass.NON_RENEWABLE:
            return Requirement((LotKind.NON_RENEWABLE.value,))
        case CertificateClass.J_CREDIT:
            return Requirement((LotKind.J_CREDIT.value,))
