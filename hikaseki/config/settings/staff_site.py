"""How Unfold dresses the admin."""

_GREEN = {
    "50": "#effaf3",
    "100": "#d9f3e2",
    "200": "#b3e6c7",
    "300": "#80d2a5",
    "400": "#4bb77f",
    "500": "#289c63",
    "600": "#177d4e",
    "700": "#136440",
    "800": "#125035",
    "900": "#10422d",
    "950": "#082519",
}

UNFOLD = {
    "SITE_TITLE": "Hikaseki",
    "SITE_HEADER": "Hikaseki",
    "SITE_SYMBOL": "eco",
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": "/static/core/icon.svg"}],
    "SHOW_LANGUAGES": True,
    "LANGUAGES": {
        "navigation": [
            {"code": "ja", "name_local": "日本語"},
            {"code": "en", "name_local": "English"},
        ]
    },
    "COLORS": {"primary": _GREEN},
    "STYLES": ["/static/core/admin.css"],
    "SIDEBAR": {"navigation": "hikaseki.backoffice.navigation.sidebar"},
}
