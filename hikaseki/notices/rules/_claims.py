"""What an auditor asks of a claim: when the power was generated, and who else claims it."""

from collections.abc import Collection

from hikaseki.certificates.rules._vintage import generation_period
from hikaseki.certificates.rules.vocabulary import LotKind
from hikaseki.core import formats


def claim_facts(year: int, kinds: Collection[str]) -> list[tuple[str, str]]:
    """Labels and values for a customer who was allocated these kinds of certificate."""
    period = generation_period(year)
    days = formats.japanese_period(period.start, period.last_day)
    facts = [
        ("非化石証書の発電期間", f"{days}（{year}年度分の証書）", {*kinds} - {LotKind.J_CREDIT}),
        ("J-クレジットの発電期間", "クレジットごとに異なります。", LotKind.J_CREDIT in kinds),
        ("証書等の使用", "記載の割当量は、お客さまのためにのみ使用したものです。", kinds),
    ]
    return [(label, value) for label, value, applies in facts if applies]
