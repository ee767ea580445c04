"""How Unfold dresses the admin."""

from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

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
    "STYLES": [
        "/static/core/admin.css",
        "/static/core/navigation.css",
        "/static/core/charts.css",
        "/static/core/set_up.css",
    ],
    "SITE_URL": None,
    "ACCOUNT": {
        "navigation": [
            {"title": _("Change password"), "link": reverse_lazy("account_change_password")},
            {"title": _("Two-factor authentication"), "link": reverse_lazy("mfa_index")},
        ]
    },
    "DASHBOARD_CALLBACK": "hikaseki.backoffice.admin.home.home_context",
    "SIDEBAR": {"navigation": "hikaseki.backoffice.navigation.sidebar"},
}
