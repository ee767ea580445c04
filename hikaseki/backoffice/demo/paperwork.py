"""The demo's routine: posting letters, filing the exchange's papers, and disclosure."""

from datetime import date
from decimal import Decimal
from io import BytesIO

from hikaseki.backoffice.demo import company
from hikaseki.contracts.choices import SourceType
from hikaseki.contracts.models import Plan, Retailer
from hikaseki.notices.letters import compose_letter, render_letters
from hikaseki.notices.models import Disclosure, EmissionFactor
from hikaseki.notices.models.disclosure import CertificateUse, PowerSource
from hikaseki.notices.operations.attachments import attach_exchange_certificate
from hikaseki.notices.operations.printing import make_print_batch, record_posting
from hikaseki.notices.queries._factors import licence_of
from hikaseki.notices.queries.notices import lacking_exchange_certificate
from hikaseki.notices.queries.post import letters_waiting
from hikaseki.notices.rules import blocks

# Planned and actual, in percent.
_POWER_MIX = {
    PowerSource.LNG: (42, 40),
    PowerSource.COAL: (14, 13),
    PowerSource.RENEWABLE: (9, 10),
    PowerSource.FIT: (15, 16),
    PowerSource.EXCHANGE: (20, 21),
}
_PLANNED_SOURCES = {company.ISLAND: {SourceType.SOLAR.value: 70, SourceType.WIND.value: 30}}


def post_letters(day: date) -> None:
    if letters_waiting().exists():
        batch = make_print_batch(retailer=Retailer.objects.get(), as_of=day)
        record_posting(batch=batch, posted_on=day, as_of=day)


def attach_exchange_papers(day: date) -> None:
    """A page that says what would be there. Nothing here may pose as the exchange's own."""
    letter = compose_letter(
        letterhead=Retailer.objects.get().letterhead,
        customer=None,
        title="添付書類の見本",
        blocks=[blocks.paragraph("実際の運用では、取引所が発行したPDFをここに添付します。")],
        dated=day,
    )
    pdf = render_letters([letter], dated=day)
    for notice in lacking_exchange_certificate():
        attach_exchange_certificate(notice=notice, name="見本.pdf", file=BytesIO(pdf))


def disclose_plans(day: date) -> None:
    for plan in Plan.objects.filter(owes_disclosure=True):
        disclosure = Disclosure.objects.create(
            plan=plan,
            year=day.year,
            emission_factor=Decimal(0) if plan.discloses_emission_factor else None,
        )
        for source, (planned, _actual) in _POWER_MIX.items():
            disclosure.power_mix.create(source=source, planned_percent=planned)
        for source_type, percent in _PLANNED_SOURCES.get(plan.code, {"": 100}).items():
            disclosure.planned_certificates.create(
                use=CertificateUse.RENEWABLE, source_type=source_type, percent=percent
            )


def disclose_actuals(day: date) -> None:
    for disclosure in Disclosure.objects.filter(year=day.year - 1):
        for share in disclosure.power_mix.all():
            share.actual_percent = Decimal(_POWER_MIX[PowerSource(share.source)][1])
            share.save()


def record_emission_factors(day: date) -> None:
    """Invented figures for the year just ended, in which every plan is its supplier's menu A."""
    year = day.year - 1
    menus = {"メニューA": Decimal(0), "メニューB(残差)": Decimal("0.000456")}
    for plan in Plan.objects.all():
        supplier = {"year": year, "registration_number": licence_of(plan)}
        for menu, factor in menus.items():
            figures = {"supplier_name": plan.holder.name, "basic": factor, "adjusted": factor}
            EmissionFactor.objects.get_or_create(
                **supplier, menu=menu, published_on=day, defaults=figures
            )
        plan.menus.create(**supplier, menu="メニューA")
