"""Which grid area a facility is in. An area is the two digits that start a supply point number."""

from hikaseki.contracts.rules.places import prefecture_of

# A prefecture that two operators share is with the one that serves most of it.
_PREFECTURES = {
    "01": "北海道",
    "02": "青森県 岩手県 宮城県 秋田県 山形県 福島県 新潟県",
    "03": "茨城県 栃木県 群馬県 埼玉県 千葉県 東京都 神奈川県 山梨県",
    "04": "長野県 岐阜県 静岡県 愛知県 三重県",
    "05": "富山県 石川県 福井県",
    "06": "滋賀県 京都府 大阪府 兵庫県 奈良県 和歌山県",
    "07": "鳥取県 島根県 岡山県 広島県 山口県",
    "08": "徳島県 香川県 愛媛県 高知県",
    "09": "福岡県 佐賀県 長崎県 熊本県 大分県 宮崎県 鹿児島県",
    "10": "沖縄県",
}
_AREAS = {name: area for area, names in _PREFECTURES.items() for name in names.split()}


def facility_area(*, grid_area: str, location: str) -> str:
    """The area that staff set, or else that of the prefecture. Empty if there is neither."""
    return grid_area or _AREAS.get(prefecture_of(location) or "", "")
