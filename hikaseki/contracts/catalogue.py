"""The six published plans, as `setup` installs them. Staff may edit them afterwards."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from hikaseki.contracts.rules.renewal import TermRule
from hikaseki.contracts.rules.timing import StartRule, Window
from hikaseki.contracts.rules.vocabulary import (
    AmountRounding,
    CertificateClass,
    KwhRounding,
    PriceBasis,
    VolumeRule,
    YearRule,
)

RETAILERS = {
    "ntt-ae": "NTTアノードエナジー",
    "ci-medical": "歯愛メディカル",
    "datsutanso": "「脱炭素 極・礎」提供事業者",
    "eneos": "ENEOS",
    "okiden": "沖縄電力",
}
HOLDERS = {"ennet": "エネット"} | {
    code: RETAILERS[code] for code in ("datsutanso", "eneos", "okiden")
}
# The retail licences that the terms state.
_LICENCES = {"ennet": "A0009", "eneos": "A0050"}

# The terms of 極 and 礎 carry no date, so their figures reach back past the market's opening.
UNDATED = date(2018, 4, 1)


@dataclass(frozen=True)
class PublishedPlan:
    code: str
    retailer: str
    holder: str
    fields: dict[str, Any]
    prices: dict[date, Decimal] = field(default_factory=dict)
    certificate_fees: dict[date, int] = field(default_factory=dict)
    main_plans: dict[str, str] = field(default_factory=dict)


_DECARBONISATION = {
    "open_to_low_voltage": False,
    "eligibility_clause": "追加ご説明書 前文",
    "price_basis": PriceBasis.PLAN_BY_CYCLE,
    "adds_trading_fee": True,
    "adds_tax": True,
    "last_resort_class": CertificateClass.NON_RENEWABLE,
    "discloses_emission_factor": True,
    "start_rule": StartRule.WITH_MAIN_OR_APRIL,
    "request_window": Window.APRIL,
    "term_clause": "追加ご説明書 共通項目 契約期間",
    "change_clause": "追加ご説明書 共通項目 変更、解約または再附帯",
    "cancellation_clause": "追加ご説明書 共通項目 変更、解約または再附帯",
}

_NEGOTIATED = {
    "change_notice_days": 60,
    "answer_days": 30,
    "cancellation_notice_days": 90,
    "revision_agreement_days": 15,
    "notifies_in_writing": True,
    "term_clause": "約款 第2条(2)",
    "change_clause": "約款 第7条(1)",
    "cancellation_clause": "約款 第7条(2)",
}

# By area, separated by spaces.
_ENEOS_MAIN_PLANS = {
    "01": "北海道Aプラン 北海道Vプラン 北海道動力プラン 北海道EV夜とくプラン "
    "北海道オール電化プラン 北海道自家消費応援プラン",
    "02": "東北Aプラン 東北Vプラン 東北動力プラン 東北EV夜とくプラン "
    "東北オール電化プラン 東北自家消費応援プラン",
    "03": "東京5アンペアプラン Aプラン 東京Vプラン 動力プラン 東京動力プラン "
    "東京EV夜とくプラン 東京オール電化プラン 東京自家消費応援プラン "
    "my標準プラン－従量電灯A（東京） my標準プラン（東京） myたっぷりプラン（東京） "
    "myまとめてプラン（東京） my低圧高負荷プラン（東京）",
    "04": "中部Aプラン 中部Vプラン 中部動力プラン 中部EV夜とくプラン "
    "my標準プラン－従量電灯A（中部） my標準プラン（中部） my動力プラン（中部）",
    "05": "北陸Aプラン 北陸Vプラン 北陸動力プラン 北陸EV夜とくプラン",
    "06": "関西Aプラン 関西Bプラン 関西動力プラン 関西EV夜とくAプラン 関西EV夜とくBプラン "
    "my標準プラン－従量電灯A（関西） my標準プラン－従量電灯B（関西） my動力プラン（関西）",
    "07": "中国Aプラン 中国Bプラン 中国動力プラン 中国EV夜とくAプラン 中国EV夜とくBプラン",
    "08": "四国Aプラン 四国Bプラン 四国動力プラン 四国EV夜とくAプラン 四国EV夜とくBプラン",
    "09": "九州Aプラン 九州Vプラン 九州動力プラン 九州EV夜とくプラン",
}

PLANS = (
    PublishedPlan(
        code="ntt-ae-value",
        retailer="ntt-ae",
        holder="ennet",
        fields={
            **_NEGOTIATED,
            "name": "環境価値オプション",
            "open_to_low_voltage": False,
            "eligibility_clause": "約款 前文・第1条",
            "volume_rule": VolumeRule.RATIO,
            "year_rule": YearRule.MARCH_UNLESS_FIRST,
            "volume_clause": "約款 第3条(3)",
            "amount_clause": "約款 第5条(3)",
            "promised_class": CertificateClass.TRACKED_RENEWABLE,
            "substitute_class": CertificateClass.RENEWABLE,
            "last_resort_class": CertificateClass.J_CREDIT,
            "takes_designations": True,
            "shortfall_premium": Decimal("0.1"),
            "shortfall_clause": "約款 第8条(2)・別紙1",
            "owes_attribute_notice": True,
            "notice_clause": "約款 第3条(3)・第4条",
            "non_renewal_notice_days": 0,
            "revision_clause": "約款 第8条(1)",
            "amendment_clause": "約款 第9条",
        },
    ),
    PublishedPlan(
        code="ci-green-basic",
        retailer="ci-medical",
        holder="ennet",
        fields={
            **_NEGOTIATED,
            "name": "CiグリーンでんきBASIC",
            "eligibility_clause": "約款 第1条",
            "volume_rule": VolumeRule.USAGE_WITH_MINIMUM,
            "year_rule": YearRule.MARCH,
            "volume_clause": "約款 第3条(2)",
            "amount_clause": "約款 第5条(3)",
            "promised_class": CertificateClass.TRACKED_RENEWABLE,
            "substitute_class": CertificateClass.RENEWABLE,
            "last_resort_class": CertificateClass.J_CREDIT,
            "owes_attribute_notice": True,
            "owes_disclosure": False,
            "notice_clause": "約款 第3条(2)・第4条",
            "change_needs_successor": True,
            "non_renewal_notice_days": 30,
            "revision_clause": "約款 第8条",
            "amendment_clause": "約款 第10条",
        },
    ),
    PublishedPlan(
        code="kiwami",
        retailer="datsutanso",
        holder="datsutanso",
        fields={
            **_DECARBONISATION,
            "name": "脱炭素 極",
            "adds_losses": True,
            "charges_certificate_fee": True,
            "volume_clause": "追加ご説明書 1. オプション料金及び発行手数料①",
            "amount_clause": "追加ご説明書 1. オプション料金及び発行手数料①",
            "fee_clause": "追加ご説明書 1. オプション料金及び発行手数料②",
            "promised_class": CertificateClass.TRACKED_RENEWABLE,
            "substitute_class": CertificateClass.RENEWABLE,
            "owes_balance_certificate": True,
            "notice_clause": "追加ご説明書 1. オプションサービスの内容⑤",
            "revision_clause": "追加ご説明書 1. オプション料金及び発行手数料③",
        },
        prices={UNDATED: Decimal("4.00")},
        certificate_fees={UNDATED: 10_000},
    ),
    PublishedPlan(
        code="ishizue",
        retailer="datsutanso",
        holder="datsutanso",
        fields={
            **_DECARBONISATION,
            "name": "脱炭素 礎",
            "volume_clause": "追加ご説明書 2. オプション料金①",
            "amount_clause": "追加ご説明書 2. オプション料金①",
            "revision_clause": "追加ご説明書 2. オプション料金②",
        },
        prices={UNDATED: Decimal("1.30")},
    ),
    PublishedPlan(
        code="eneos-carbon-free",
        retailer="eneos",
        holder="eneos",
        fields={
            "name": "カーボンフリー特約",
            "requires_listed_main_plan": True,
            "eligibility_clause": "契約約款 3・別表",
            "price_basis": PriceBasis.PLAN_BY_FISCAL_YEAR,
            "volume_clause": "契約約款 7(1)",
            "amount_clause": "契約約款 7(1)・(2)",
            "owes_price_announcement": True,
            "notice_clause": "契約約款 7(3)",
            "start_rule": StartRule.WITH_MAIN_OR_NEXT_METERING,
            "deferred_if_applied_by": date(2024, 12, 17),
            "change_notice_days": None,
            "termination_notice_months": 3,
            "termination_needs_ground": True,
            "allows_suspension": True,
            "term_clause": "契約約款 5・6",
            "cancellation_clause": "契約約款 6・10",
            "suspension_clause": "契約約款 9",
            "amendment_clause": "契約約款 4",
        },
        prices={date(2024, 1, 15): Decimal("2.20"), date(2024, 4, 1): Decimal("2.20")},
        main_plans=_ENEOS_MAIN_PLANS,
    ),
    PublishedPlan(
        code="okinawa-co2-free",
        retailer="okiden",
        holder="okiden",
        fields={
            "name": "うちな～CO2フリーメニュー",
            "only_area": "10",
            "excludes_remote_islands": True,
            "excludes_backup_only": True,
            "eligibility_clause": "要綱 1・2(1)",
            "volume_rule": VolumeRule.RATIO_OR_FIXED,
            "kwh_rounding": KwhRounding.UP,
            "amount_rounding": AmountRounding.CUT_TO_YEN,
            "volume_clause": "要綱 7(3)・(4)",
            "amount_clause": "要綱 8",
            "promised_class": CertificateClass.LOCAL_RENEWABLE,
            "local_prefecture": "沖縄県",
            "substitute_class": CertificateClass.RENEWABLE,
            "last_resort_class": CertificateClass.NON_RENEWABLE,
            "owes_composition_notice": True,
            "owes_tax_change_notice": True,
            "notice_clause": "要綱 6",
            "term_rule": TermRule.FISCAL_YEAR,
            "non_renewal_notice_days": 0,
            "allows_suspension": True,
            "term_clause": "要綱 4(2)",
            "change_clause": "要綱 7(1)",
            "cancellation_clause": "要綱 4(3)",
            "suspension_clause": "要綱 10",
            "amendment_clause": "要綱 3",
        },
    ),
)
