"""The workbook's words. Customers' formulas rely on them, so they share no screen's catalogue."""

from django.utils.translation import get_language

RECENT_YEARS = 15
LANGUAGES = {"ja": "日本語", "en": "English"}


def say(japanese: str, english: str) -> str:
    return english if get_language() == "en" else japanese


def unknown() -> str:
    return say("不明", "Unknown")


def yes_or_no(is_so: bool | None) -> str:
    return unknown() if is_so is None else say("はい", "Yes") if is_so else say("いいえ", "No")


def finality(is_provisional: bool) -> str:
    return say("暫定", "Provisional") if is_provisional else say("確定", "Final")


def notes() -> list[str]:
    return [
        say(
            "この資料は事実を記載したもので、各制度の要件を満たすかどうかの判断は含みません。",
            "This workbook states facts. It gives no verdict on any scheme's criteria.",
        ),
        say(
            "「○月」は、その月の計量日から翌月の計量日の前日までです。期間は需要場所ごとに異なります。",
            "A month runs from one metering day until the next, so its days differ by site.",
        ),
        say(
            "使用電力量は、オプションの対象となった日の請求済みの電力量です。",
            "Usage is what was billed, on the days when the option applied.",
        ),
        say(
            "証書等は年度ごとに割り当てます。月別の割当量は、それを環境価値電力量で按分した値です。",
            "Certificates are allocated by plan year. Months share them by their green kWh.",
        ),
        say(
            "別の期間で集計するときは、環境価値電力量ではなく、証書等の割当量を合計してください。",
            "To report other months, add up the covered kWh, not the green kWh.",
        ),
        say(
            "不足量は環境価値電力量から、証書等のない使用電力量は使用電力量から、割当量を引いた値です。",
            "Shortfall is green less covered kWh; usage without certificates, usage less covered.",
        ),
        say(
            "割当が未確定の年度は、割当に関する欄が空欄です。割当量、不足量、CDPのシートに含みません。",
            "A year not allocated yet is left out of covered kWh, shortfall and the CDP sheet.",
        ),
        say(
            "「暫定」は、期間や年度の途中であるか、検針値または割当が確定しておらず、変わることがある数値です。",
            "Provisional figures may change: the period or year is running, or data is still open.",
        ),
        say(
            "記載の割当量は、お客さまのためにのみ使用したものです。",
            "The kWh allocated here were used for this customer alone.",
        ),
        say(
            "「指定設備以外」は、ご契約で指定された発電設備で足りない分に、他の設備を割り当てたものです。",
            "“Not the named facility” marks kWh from other plants, where the named one fell short.",
        ),
        say(
            "運転年数は、年度から運転開始の年を引いた値です。運転開始日が分からない設備は「不明」です。",
            "Age is the plan year less the year of commissioning, and unknown without that date.",
        ),
        say(
            "燃料を使わない電源の石炭混焼は、別の記録がなければ「なし」としています。",
            "Co-firing reads No for a source that burns nothing, unless recorded otherwise.",
        ),
        say(
            "再エネ指定なしの非化石証書は、再生可能エネルギーの価値を持ちません。",
            "Non-fossil certificates with no renewable designation carry no renewable value.",
        ),
        say(
            "CDPのシートは、低炭素電力の購入に関する設問にならった集計です。選択肢は最新の質問書でご確認ください。",
            "The CDP sheet follows its questions on low-carbon purchases. Check their wording.",
        ),
    ]
