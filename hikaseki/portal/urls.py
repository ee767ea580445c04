from django.urls import include, path, register_converter

from hikaseki.core.periods import Month
from hikaseki.portal.views import (
    _many,
    _matching,
    _overview,
    _recovery,
    _users,
    accounts,
    charges,
    contracts,
    home,
    invitations,
    notices,
    public,
    requests,
    sources,
)


class MonthConverter:
    regex = "[0-9]{4}-[0-9]{2}"
    to_python = staticmethod(Month.parse)
    to_url = staticmethod(str)


register_converter(MonthConverter, "month")

_CUSTOMERS = [
    path("", home.home, name="home"),
    path("account/", accounts.settings_page, name="account"),
    path("account/switch/", accounts.switch, name="switch"),
    path("overview/", _overview.overview, name="overview"),
    path("users/", _users.users, name="users"),
    path("users/<int:pk>/", _users.user, name="user"),
    path("users/invited/<int:pk>/revoke/", _users.cancel_invitation, name="cancel_invitation"),
    path("users/notice-address/", _users.notice_address, name="notice_address"),
    path("usage/", charges.usage, name="usage"),
    path("statements/<month:month>/", charges.statement, name="statement"),
    path("statements/<month:month>/pdf/", charges.statement_as_pdf, name="statement_pdf"),
    path("statements/<month:month>/csv/", charges.statement_as_csv, name="statement_csv"),
    path("charges/<int:pk>/", charges.charge, name="charge"),
    path("contracts/", contracts.contracts, name="contracts"),
    path("contracts/<int:pk>/", contracts.contract, name="contract"),
    path("contracts/<int:pk>/ask/<slug:kind>/", requests.ask, name="ask"),
    path("contracts/ask/<slug:kind>/", _many.ask_for_many, name="ask_for_many"),
    path("requests/", _overview.history, name="history"),
    path("requests/<int:pk>/withdraw/", requests.withdraw, name="withdraw"),
    path("price-revisions/", requests.offers, name="offers"),
    path("price-revisions/<int:pk>/", requests.reply, name="reply"),
    path("price-revisions/<int:pk>/<int:contract>/", requests.reply, name="reply_for_contract"),
    path("sources/", sources.sources, name="sources"),
    path("sources/<int:year>/workbook/", sources.workbook, name="workbook"),
    path("matching/", _matching.matching, name="matching"),
    path("matching/<int:year>/csv/", _matching.half_hours_as_csv, name="matching_csv"),
    path("notices/", notices.notices, name="notices"),
    path("notices/<slug:number>/", notices.notice, name="notice"),
    path("notices/<slug:number>/pdf/", notices.notice_pdf, name="notice_pdf"),
    path("notices/<slug:number>/attachment/", notices.attachment, name="notice_attachment"),
]

_BEFORE_SIGN_IN = [
    path("new-link/", _recovery.new_link, name="new_link"),
    path("code/", _recovery.code, name="code"),
    path("of/<slug:retailer>/", _recovery.door, {"then": "portal:entrance"}, name="door"),
    path("of/<slug:retailer>/code/", _recovery.door, {"then": "portal:code"}, name="code_door"),
    path("logos/<slug:sha256>/", _recovery.logo, name="logo"),
]

app_name = "portal"
urlpatterns = [
    path("", accounts.entrance, name="entrance"),
    path("portal/", include(_CUSTOMERS)),
    path("portal/", include(_BEFORE_SIGN_IN)),
    path("portal/invitations/<slug:token>/", invitations.invitation, name="invitation"),
    path("plans/<slug:code>/", public.plan, name="plan"),
    path("plans/<slug:code>/<int:year>/", public.plan, name="plan_year"),
    path("plans/<slug:code>/notices/<slug:number>/", public.public_notice, name="public_notice"),
    path("verify/<slug:token>/", public.verify, name="verify"),
]
