from django.urls import include, path, register_converter

from hikaseki.core.periods import Month
from hikaseki.portal.views import (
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
    path("usage/", charges.usage, name="usage"),
    path("statements/<month:month>/", charges.statement, name="statement"),
    path("statements/<month:month>/pdf/", charges.statement_as_pdf, name="statement_pdf"),
    path("statements/<month:month>/csv/", charges.statement_as_csv, name="statement_csv"),
    path("charges/<int:pk>/", charges.charge, name="charge"),
    path("contracts/", contracts.contracts, name="contracts"),
    path("contracts/<int:pk>/", contracts.contract, name="contract"),
    path("contracts/<int:pk>/ask/<slug:kind>/", requests.ask, name="ask"),
    path("requests/<int:pk>/withdraw/", requests.withdraw, name="withdraw"),
    path("price-revisions/", requests.offers, name="offers"),
    path("price-revisions/<int:pk>/", requests.reply, name="reply"),
    path("price-revisions/<int:pk>/<int:contract>/", requests.reply, name="reply_for_contract"),
    path("sources/", sources.sources, name="sources"),
    path("sources/<int:year>/workbook/", sources.workbook, name="workbook"),
    path("notices/", notices.notices, name="notices"),
    path("notices/<slug:number>/", notices.notice, name="notice"),
    path("notices/<slug:number>/pdf/", notices.notice_pdf, name="notice_pdf"),
    path("notices/<slug:number>/attachment/", notices.attachment, name="notice_attachment"),
]

app_name = "portal"
urlpatterns = [
    path("", accounts.entrance, name="entrance"),
    path("portal/", include(_CUSTOMERS)),
    path("portal/invitations/<slug:token>/", invitations.invitation, name="invitation"),
    path("plans/<slug:code>/", public.plan, name="plan"),
    path("plans/<slug:code>/<int:year>/", public.plan, name="plan_year"),
    path("plans/<slug:code>/notices/<slug:number>/", public.public_notice, name="public_notice"),
    path("verify/<slug:token>/", public.verify, name="verify"),
]
