"""How Unfold dresses the admin."""

UNFOLD = {
    "SITE_TITLE": "Hikaseki",
    "SITE_HEADER": "Hikaseki",
    "SITE_SYMBOL": "eco",
    "SHOW_LANGUAGES": True,
    "STYLES": ["/static/core/admin.css"],
}
