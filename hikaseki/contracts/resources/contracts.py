"""The `contracts` file: a row is a contract, its customer, its site and a version of its terms."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from hikaseki.contracts.models import Contract, ContractTerms, Customer, MeteringChange, Plan, Site
from hikaseki.contracts.resources._incomplete_rows import check_alone, with_stand_ins
from hikaseki.contracts.resources._plain_sites import PlainSites
from hikaseki.contracts.resources.cells import (
    CUSTOMER_NUMBER_NAMES,
    PrefectureCell,
    SourceTypeCell,
    _PhoneCell,
    plan_column,
    supply_point_column,
    unit_price_column,
    voltage_column,
)
from hikaseki.contracts.resources.contract_rows import (
    _CALL_FIELDS,
    CONTACT_FIELDS,
    CONTRACT_FIELDS,
    ContractChunk,
)
from hikaseki.contracts.validation import TERMS_FIELDS, eligibility_of
from hikaseki.core._among import by_index
from hikaseki.core._dated import dated_fact
from hikaseki.core.bulk import chunked
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.resources import ImportResource, Row
from hikaseki.core.imports.rows import IncompleteRow
from hikaseki.core.imports.spool import RowSpool
from hikaseki.core.locks import Lock, lock
from hikaseki.core.tables.values import Value, plain

CHUNK_SITES = 2_000


class MeteringDay(cells.Integer):
    def __init__(self) -> None:
        super().__init__(unit=cells.DAYS, minimum=1, maximum=31)

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> int:
        if isinstance(value, str):
            value = re.sub("^月?末日?$", "31", plain(value).removeprefix("毎月"))
        return super().clean(value)

    def hint(self) -> str:
        return "1～31"


def metering_day_column(**options: Any) -> Column:
    names = "検針日,基本検針日,meter day,reading day,meter reading day"
    return Column("計量日", MeteringDay(), also=names, **options)


def _optional(header: str, cell: cells.Cell, also: str, attribute: str | None = None) -> Column:
    return Column(header, cell, also=also, optional=True, attribute=attribute)


def _contact(header: str, cell: cells.Cell, also: str, attribute: str) -> Column:
    return Column(
        header,
        cell,
        also=also,
        optional=True,
        attribute=attribute,
        prefers="contact",
        incidental=True,
    )


def _volume() -> cells.Integer:
    return cells.Integer(unit=cells.KWH, maximum=2**31 - 1)


def _notice_days() -> cells.Integer:
    return cells.Integer(unit=cells.DAYS, maximum=3_650)


class ContractImport(ImportResource):
    kind = "contracts"
    title = gettext_lazy("contracts")
    description = gettext_lazy(
        "Customers and sites are created too. To change the terms of a contract that has been "
        "billed, give the day from which they apply in 条件適用日."
    )
    model = Contract
    key = ("number", "terms_from")
    permissions = [
        f"contracts.{action}_{model}"
        for model in ("contract", "customer", "site")
        for action in ("add", "change")
    ]
    exportable = True
    reading_share = 0.15
    also_writes = (Customer, Site, ContractTerms)

    number = Column(
        "契約番号",
        cells.Code(),
        also="契約ID,契約コード,contract,contract number,contract id",
        stored_as=(Contract, "number"),
    )
    customer_number = Column(
        "お客さま番号",
        cells.Code(),
        also=(*CUSTOMER_NUMBER_NAMES, "customer"),
        attribute="customer__number",
        stored_as=(Customer, "number"),
    )
    customer_name = Column(
        "お客さま名",
        cells.Text(),
        also="お客さま氏名,お客さま名称,顧客名,需要家名,契約者名,契約名義,会社名,氏名",
        attribute="customer__name",
    )
    email = _contact(
        "メールアドレス",
        cells.Email(),
        "メール,Eメール,Eメールアドレス,mail,mail address,email address",
        "customer__email",
    )
    postal_code = _contact(
        "郵便番号", cells.PostalCode(), "〒,postcode,zip,zip code", "customer__postal_code"
    )
    address = _contact(
        "住所", cells.Text(300), "ご住所,お客さま住所,送付先住所", "customer__address"
    )
    supply_point = supply_point_column(attribute="site__supply_point")
    site_name = Column(
        "需要場所名",
        cells.Text(),
        also="需要場所,需要場所名称,使用場所,事業所名,施設名,拠点名,site",
        attribute="site__name",
    )
    voltage = voltage_column(attribute="site__voltage")
    metering_day = metering_day_column(attribute="site__metering_day")
    plan = plan_column()
    first_day = Column(
        "適用開始日",
        cells.RecentDate(),
        also="開始日,契約開始日,適用開始,適用開始年月日,start,start date",
    )
    last_day = _optional(
        "適用終了日", cells.LastDay(), "終了日,契約終了日,適用終了,適用終了年月日,end,end date"
    )
    main_term_last_day = _optional(
        "主契約満了日", cells.LastDay(), "契約満了日,満了日,main contract end date,term end"
    )
    main_plan = _optional(
        "主契約種別", cells.Text(100), "主契約,主契約プラン,主契約メニュー,契約種別"
    )
    ratio = _optional(
        "適用割合", cells.Number(unit=cells.PERCENT, maximum=100), "割合,比率,適用比率,適用率,share"
    )
    fixed_kwh = _optional("固定電力量", _volume(), "固定量,fixed volume")
    unit_price = unit_price_column(optional=True)
    minimum_kwh = _optional(
        "最低料金適用電力量", _volume(), "最低電力量,最低料金電力量,minimum volume"
    )
    non_fit_only = _optional("非FIT指定", cells.Flag(), "非FIT,non-FIT")
    facility_code = _optional("指定設備ID", cells.Code(), "設備ID,指定設備,facility,facility id")
    source_type = _optional("指定電源種別", SourceTypeCell(), "電源種別,指定電源,source")
    prefecture = Column(
        "指定都道府県", PrefectureCell(), also="designated prefecture", optional=True
    )
    max_facility_age = _optional(
        "運転年数上限", cells.Integer(unit=cells.YEARS, maximum=999), "運転年数,max age"
    )
    terms_from = _optional("条件適用日", cells.RecentDate(), "条件適用開始日,条件変更日")
    remote_island = _optional("離島", cells.Flag(), "離島供給", "site__remote_island")
    backup_only = _optional(
        "自家発補給のみ", cells.Flag(), "自家発補給電力のみ", "site__backup_only"
    )
    price_is_fixed = _optional("単価固定", cells.Flag(), "固定単価,fixed price")
    opts_out_of_settlement = _optional("精算対象外", cells.Flag(), "精算なし,no settlement")
    change_notice_days = _optional("変更予告日数", _notice_days(), "変更申出日数")
    cancellation_notice_days = _optional("解約予告日数", _notice_days(), "解約申出日数")
    kana = Column(
        "フリガナ",
        cells.Text(),
        also="ふりがな,カナ,お客さま名カナ,顧客名カナ,需要家名カナ,会社名カナ,氏名カナ,kana",
        optional=True,
        attribute="customer__kana",
        prefers="kana",
        incidental=True,
    )
    phone = _contact(
        "電話番号",
        _PhoneCell(100),
        "お客さま電話番号,連絡先電話番号,TEL,phone,phone number",
        "customer__phone",
    )
    contact_person = _contact(
        "ご担当者",
        cells.Text(),
        "ご担当者名,お客さま担当者,先方担当者,contact person",
        "customer__contact_person",
    )
    site_address = Column(
        "需要場所住所",
        cells.Text(300),
        also="需要場所の住所,需要場所所在地,使用場所住所,供給地点住所",
        optional=True,
        attribute="site__address",
        incidental=True,
    )
    excludes_co_firing = _optional(
        "石炭混焼除外", cells.Flag(), "混焼除外,石炭混焼の除外,no co-firing,excludes co-firing"
    )

    def import_rows(self, rows: Iterator[Row]) -> None:
        """Checks and saves the rows site by site, so that their order never matters."""
        with closing(RowSpool(("number", "customer_number", "supply_point"))) as spool:
            every_row = chain(rows, with_stand_ins(self._incomplete, self.report))
            total = spool.fill(map(_with_plan_id, every_row))
            for number in spool.repeated("customer_number"):
                self._agree(spool, "customer_number", number, ("customer_name",), CONTACT_FIELDS)
                self._share(spool, "customer_number", number, _CALL_FIELDS)
            for number in spool.repeated("number"):
                whole_life = ("customer_number", "supply_point", "plan", *CONTRACT_FIELDS)
                self._agree(spool, "number", number, (*whole_life, *MeteringChange.FACTS))
            for point in spool.repeated("supply_point"):
                self._agree(spool, "supply_point", point, ("remote_island", "backup_only"))
                self._share(spool, "supply_point", point, ("site_address",))
            lock(Lock.CONTRACTS)
            plans = {plan.pk: (plan, eligibility_of(plan)) for plan in Plan.objects.all()}
            chunks = chunked(spool.groups("supply_point"), CHUNK_SITES)
            with by_index():
                for sites in chunked(PlainSites(self, plans).take(chunks, total), CHUNK_SITES):
                    chunk = ContractChunk(self, sites, plans, spool)
                    if not self.report.problems:
                        chunk.save()

    def _check_incomplete(self, rows: Sequence[IncompleteRow]) -> None:
        check_alone(rows, self.report)

    def _agree(
        self, spool: RowSpool, key: str, value: str, names: Sequence[str], once: Sequence[str] = ()
    ) -> None:
        """Reports rows about one thing that differ. What is in `once` may be empty on some."""
        first: dict[str, Row] = {}
        has_gaps = False
        for row in spool.having(key, value):
            for name in filter(row.__contains__, (*names, *once)):
                if name in self.report.unjudged.get(row.number, ()):
                    continue
                if name in once and not row[name]:
                    has_gaps = True
                elif (other := first.setdefault(name, row))[name] != row[name]:
                    message = _("Row %(row)s has the same %(key)s, but another value here.")
                    facts = {"row": other.number, "key": self.fields[key].header}
                    self.report.problem(row.number, name, message % facts)
        if has_gaps and (given := {name: first[name][name] for name in once if name in first}):
            for row in spool.having(key, value):
                row.update(given)
                spool.replace(row)

    def _share(self, spool: RowSpool, key: str, value: str, names: Sequence[str]) -> None:
        """Gives rows about one thing the first value given: a file may have a phone per site."""
        first: dict[str, Row] = {}
        differs = False
        message = _("Rows with the same %(key)s differ in %(column)s. The first counts.")
        for row in spool.having(key, value):
            if not (given := [name for name in names if name in row]):
                return
            for name in given:
                if not row[name]:
                    differs = True
                elif first.setdefault(name, row)[name] != row[name]:
                    differs = True
                    headers = {"key": self.fields[key].header, "column": self.fields[name].header}
                    self.report.remark(message % headers)
        for row in spool.having(key, value) if differs and first else ():
            row.update({name: source[name] for name, source in first.items()})
            spool.replace(row)

    def export_queryset(self) -> QuerySet[Contract]:
        return Contract.objects.order_by("number")

    def export_rows(self, queryset: QuerySet[Contract]) -> Iterator[Sequence[Any]]:
        """A row for each version of the terms. 条件適用日 is empty for the one it starts with.

        A voided contract has none, or loading the file elsewhere would make it real.
        """
        own = {
            name: str(column.attribute)
            for name, column in self.fields.items()
            if name not in (*TERMS_FIELDS, "terms_from")
        } | {"plan": "plan__code", "changes": "site__later_changes"}
        own |= {name: name for name in ("own_site_name", "id")}
        selected = queryset.filter(is_void=False).prefetch_related(None).values_list(*own.values())
        for chunk in chunked(selected.iterator(CHUNK_SITES), CHUNK_SITES):
            versions: dict[int, list[dict[str, Any]]] = {values[-1]: [] for values in chunk}
            stored = ContractTerms.objects.filter(contract__in=versions)
            for terms in stored.values("contract", "starts_on", *TERMS_FIELDS):
                versions[terms["contract"]].append(terms)
            for values in chunk:
                contract = dict(zip(own, values, strict=True))
                contract["site_name"] = contract["own_site_name"] or contract["site_name"]
                for name in MeteringChange.FACTS if contract["changes"] else ():
                    fact = dated_fact(name, contract[name], contract["changes"])
                    contract[name] = fact.on(contract["first_day"])
                for terms in _from_first_day(versions[contract["id"]], contract["first_day"]):
                    row = contract | terms
                    yield [c.widget.render(row.get(name)) for name, c in self.fields.items()]


def _with_plan_id(row: Row) -> Row:
    row["plan"] = row["plan"].pk
    return row


def _from_first_day(versions: list[Any], first_day: Any) -> list[dict[str, Any]]:
    later = [terms for terms in versions[1:] if terms["starts_on"] > first_day]
    opening = versions[len(versions) - len(later) - 1] if versions else {}
    return [opening, *(terms | {"terms_from": terms["starts_on"]} for terms in later)]
