"""The notes that the retail guideline (電力の小売営業に関する指針) asks for beside a power mix."""

from collections.abc import Collection

# Each with the values of `PowerSource` that call for it.
_NOTES = {
    "FIT電気は、固定価格買取制度で買い取られた電気です。その調達費用の一部には、"
    "当社とご契約のない方も含め、電気を使うすべての方が納める賦課金が充てられています。": {"fit"},
    "FIT電気を含む非化石電源の電気も、非化石証書を使わない分には、再生可能エネルギーやCO2ゼロの"
    "価値がありません。"
    "そのCO2排出量は、火力発電などを含む全国平均の電気と同じものとして扱われます。": {
        "fit",
        "renewable",
        "large_hydro",
        "nuclear",
    },
    "卸電力取引所で調達した電気は発電所を特定できず、"
    "水力、火力、原子力、FIT電気、再生可能エネルギーなどの電気が混在しています。": {"exchange"},
}


def power_mix_notes(sources: Collection[str]) -> list[str]:
    return [note for note, about in _NOTES.items() if about.intersection(sources)]
