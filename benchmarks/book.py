"""A mixed book of any size, written as the files that staff would import."""

import csv
import random
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from hikaseki.contracts.rules.metering import cycle_period
from hikaseki.contracts.rules.places import PREFECTURES
from hikaseki.core.periods import Month

YEAR = 2025
FIRST_CYCLE = Month(YEAR, 4)
_AREAS = ("北海道", "東北", "東京", "中部", "北陸", "関西", "中国", "四国", "九州")
_SOURCES = ("太陽光", "太陽光", "太陽光", "風力", "水力", "バイオマス")
_USAGE_HEADER = "供給地点特定番号 開始日 終了日 使用電力量"


class _Plan(NamedTuple):
    code: str
    holder: str
    percent_of_book: int
    voltage: str
    usual_kwh: int
    green_percent: int = 100


_PLANS = (
    _Plan("eneos-carbon-free", "eneos", 80, "低圧", 300),
    _Plan("ci-green-basic", "ennet", 8, "低圧", 900),
    _Plan("ntt-ae-value", "ennet", 5, "高圧", 40_000, 60),
    _Plan("okinawa-co2-free", "okiden", 3, "高圧", 20_000, 50),
    _Plan("kiwami", "datsutanso", 2, "高圧", 30_000),
    _Plan("ishizue", "datsutanso", 2, "高圧", 30_000),
)
_MIX = [plan for plan in _PLANS for _ in range(plan.percent_of_book)]
random.Random(0).shuffle(_MIX)


class _Site(NamedTuple):
    serial: int
    plan: _Plan
    area: int
    metering_day: int

    @property
    def supply_point(self) -> str:
        # The last digit keeps it from looking like a number that Excel has rounded.
        return f"{self.area:02}{self.serial:019}7"


class Book:
    """Mostly households. Few contracts designate anything, so its stock is hardly contested."""

    # What its stock is bought for.
    months = 12
    _mix = _MIX
    _holders = ["ennet"] * 5 + ["eneos"] * 2 + ["datsutanso"] * 2 + ["okiden"]

    def __init__(self, folder: Path, *, contracts: int, lots: int) -> None:
        self.folder = folder
        self.contracts = contracts
        self.lots = lots
        self.facilities = max(lots // 4, 1)

    def rates(self) -> dict[str, Path]:
        losses = [
            (area, "高圧", "2023-04-01", f"{3 + n / 10:.1f}") for n, area in enumerate(_AREAS)
        ]
        prices = [("eneos-carbon-free", f"{year}-04-01", "2.35") for year in (YEAR, YEAR + 1)]
        fees = [(YEAR, "0.002"), (YEAR + 1, "0.003")]
        return {
            "loss-rates": self._write("losses", "エリア 電圧区分 適用開始日 損失率", losses),
            "prices": self._write("prices", "プラン 適用開始日 料金単価", prices),
            "trading-fees": self._write("fees", "年度 手数料", fees),
        }

    def contract_file(self, *, changed: bool = False) -> Path:
        """If `changed`, one contract in a hundred has a new mail address and a longer term."""
        header = (
            "契約番号 お客さま番号 お客さま名 メールアドレス 供給地点特定番号 需要場所名 電圧区分 "
            "計量日 プラン 適用開始日 主契約満了日 主契約種別 料金単価 適用割合 最低料金適用電力量 "
            "非FIT指定 指定設備ID 指定電源種別 指定都道府県 運転年数上限"
        )
        chance = random.Random(1)
        # A hundred and one apart within each ten thousand, so that every plan has its share.
        rows = (
            self._contract(site, chance, changed and site.serial % 100 == site.serial // 100 % 100)
            for site in self._sites()
        )
        return self._write("contracts", header, rows)

    def usage_file(self, cycle: Month) -> Path:
        chance = random.Random(str(cycle))
        periods = {day: cycle_period(cycle, day) for day in range(1, 32)}
        days = {day: (str(period.start), str(period.last_day)) for day, period in periods.items()}
        rows = (
            (site.supply_point, *days[site.metering_day], _around(site.plan.usual_kwh, chance))
            for site in self._sites()
        )
        return self._write("usage", _USAGE_HEADER, rows)

    def correction_file(self, kwh: int) -> Path:
        """One household's first reading, which is of the holder with the most contracts."""
        site = next(site for site in self._sites() if site.plan is _PLANS[0])
        days = cycle_period(FIRST_CYCLE, site.metering_day)
        row = (site.supply_point, days.start, days.last_day, kwh)
        return self._write("correction", _USAGE_HEADER, [row])

    def lot_file(self) -> Path:
        header = (
            "証書番号 保有者 種別 年度 電力量 取得日 単価 "
            "設備ID 発電設備名 電源種別 所在地 運転開始日"
        )
        return self._write("lots", header, self._lots())

    def _sites(self) -> Iterator[_Site]:
        for index in range(self.contracts):
            plan = self._mix[index % len(self._mix)]
            area = 10 if plan.holder == "okiden" else index // 100 % 9 + 1
            yield _Site(index, plan, area, index % 31 + 1)

    def _contract(self, site: _Site, chance: random.Random, is_changed: bool) -> list[object]:
        mailbox, last_year = ("n", YEAR + 6) if is_changed else ("k", YEAR + 5)
        plan, index = site.plan, site.serial
        terms: dict[str, object] = {}
        if plan.holder == "eneos":
            terms["main"] = f"{_AREAS[site.area - 1]}動力プラン"
        elif plan.holder != "datsutanso":
            terms["price"] = f"{chance.randrange(90, 220) / 100:.2f}"
        if plan.green_percent < 100:
            terms["ratio"] = plan.green_percent + chance.choice([-30, -10, 0, 10, 30])
        if plan.code == "ci-green-basic" and index % 3 == 0:
            terms["minimum"] = 15
        if plan.code == "ntt-ae-value":
            terms |= self._designations(chance)
        names = (
            "main",
            "price",
            "ratio",
            "minimum",
            "non_fit",
            "facility",
            "source",
            "where",
            "age",
        )
        return [
            *(f"C{index:07}", f"K{index:07}", f"見本商事{index}", f"{mailbox}{index}@example.com"),
            *(site.supply_point, f"第{index}事業所", plan.voltage, site.metering_day),
            *(plan.code, FIRST_CYCLE.day(site.metering_day), f"{last_year}-03-31"),
            *(terms.get(name, "") for name in names),
        ]

    def _designations(self, chance: random.Random) -> dict[str, object]:
        """Half of the contracts designate something."""
        wishes: list[dict[str, object]] = [
            {"non_fit": "あり"},
            {"age": 15},
            {"source": chance.choice(_SOURCES), "age": chance.choice(["", 15])},
            {"where": chance.choice(PREFECTURES)},
            {"facility": f"F{chance.randrange(min(self.facilities, 500)):06}"},
        ]
        return chance.choice(wishes) if chance.random() < 0.5 else {}

    def _lots(self) -> Iterator[list[object]]:
        """Each holder has about what it needs, so that the order of giving matters."""
        chance = random.Random(2)
        holders = self._holders
        demand = dict.fromkeys(holders, 0)
        for plan in set(self._mix):
            yearly = self.months * plan.usual_kwh * plan.green_percent // 100
            demand[plan.holder] += yearly * self.contracts * self._mix.count(plan) // len(self._mix)
        for number in range(self.lots):
            holder = holders[number % len(holders)]
            share = demand[holder] * len(holders) // (holders.count(holder) * self.lots)
            kinds = ["FIT", "非FIT(再エネ指定)", "非FIT(再エネ指定なし)", "J-クレジット"]
            [kind] = chance.choices(kinds, [80, 14, 3, 3])
            year = "" if kind == "J-クレジット" else YEAR
            tracked = kind in kinds[:2] and chance.random() < 0.9
            yield [
                *(f"L{number:06}", holder, kind, year, max(_around(share, chance), 1)),
                *(f"{YEAR + 1}-02-27", "0.40"),
                *(self._facility(chance.randrange(self.facilities)) if tracked else [""] * 5),
            ]

    @staticmethod
    def _facility(number: int) -> Sequence[str]:
        source, prefecture = _SOURCES[number % len(_SOURCES)], PREFECTURES[number % 47]
        name = f"見本第{number}{source}発電所"
        return f"F{number:06}", name, source, f"{prefecture}見本市", f"{2000 + number % 25}-04-01"

    def _write(self, name: str, header: str, rows: Iterable[Sequence[object]]) -> Path:
        path = self.folder / f"{name}.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(header.split())
            writer.writerows(rows)
        return path


class ContestedBook(Book):
    """Designations overlap, and each asks for about as much as there is of what it names."""

    months = 1
    _mix = [plan for plan in _PLANS if plan.code == "ntt-ae-value"]
    _holders = ["ennet"]

    def _designations(self, chance: random.Random) -> dict[str, object]:
        percent_by_wish: list[tuple[dict[str, object], int]] = [
            ({}, 25),
            ({"non_fit": "あり"}, 12),
            ({"source": "風力"}, 8),
            ({"source": "風力", "age": 15}, 7),
            ({"source": "水力"}, 15),
            ({"age": 5}, 18),
            ({"where": chance.choice(PREFECTURES[10:15])}, 10),
            ({"facility": f"F{chance.randrange(self.facilities // 20 + 1):06}"}, 5),
        ]
        wishes, percents = zip(*percent_by_wish, strict=True)
        return dict(chance.choices(wishes, percents)[0])


def _around(usual: int, chance: random.Random) -> int:
    return int(usual * (0.5 + chance.random()))
