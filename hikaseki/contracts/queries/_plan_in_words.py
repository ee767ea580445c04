"""What a plan's rules mean, in plain words. It reads only the plan's own row."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from hikaseki.contracts.choices import VOLTAGES
from hikaseki.contracts.models import Plan
from hikaseki.contracts.rules.timing import Window
from hikaseki.contracts.rules.vocabulary import VolumeRule
from hikaseki.core import formats


def plan_in_words(plan: Plan) -> list[tuple[str, list[str]]]:
    """Each topic, with its sentences."""
    return [
        (_("Who may join"), list(_audience(plan))),
        (_("The monthly charge"), list(_charge(plan))),
        (_("Certificates"), list(_certificates(plan))),
        (_("Changing and leaving"), list(_leaving(plan))),
        (_("Notices owed"), list(_notices(plan)) or [_("No yearly notice is owed.")]),
    ]


def headline(plan: Plan) -> str:
    """What sets the plan apart, in a few words."""
    if plan.volume_rule == VolumeRule.RATIO_OR_FIXED:
        return _("A share or a fixed volume, at an agreed price")
    if plan.volume_rule == VolumeRule.RATIO:
        return _("A share of usage, at an agreed price")
    if plan.price_rule.is_per_contract:
        return _("All usage, at an agreed price")
    if plan.price_rule.is_yearly:
        return _("All usage, at a yearly price")
    if plan.owes_balance_certificate:
        return _("All usage, at a list price, with a certificate")
    return _("All usage, at a list price")


def _audience(plan: Plan) -> Iterator[str]:
    is_open = (plan.open_to_low_voltage, plan.open_to_high_voltage, plan.open_to_extra_high_voltage)
    voltages = [str(name) for name, yes in zip(VOLTAGES.values(), is_open, strict=True) if yes]
    yield _("For sites on: %(voltages)s.") % {"voltages": "・".join(voltages)}
    if plan.only_area:
        yield _("Only in the %(area)s area.") % {"area": plan.get_only_area_display()}
    if plan.excludes_remote_islands:
        yield _("Not on remote islands.")
    if plan.excludes_backup_only:
        yield _("Not for a site with backup supply only.")
    if plan.requires_listed_main_plan:
        yield _("Only with the main plans that you list.")


def _charge(plan: Plan) -> Iterator[str]:
    volumes: dict[str, str] = {
        VolumeRule.USAGE: _("All that the site uses is green, and is charged for."),
        VolumeRule.RATIO: _("Each customer chooses what share of its usage is green."),
        VolumeRule.USAGE_WITH_MINIMUM: _(
            "All usage is green. At least the main contract's minimum kWh is charged for."
        ),
        VolumeRule.RATIO_OR_FIXED: _(
            "Each customer chooses a share of its usage, or a fixed kWh a month."
        ),
    }
    yield volumes[plan.volume_rule]
    if plan.price_rule.is_per_contract:
        yield _("The price per kWh is agreed for each contract.")
    elif plan.price_rule.is_yearly:
        yield _("Everyone pays one price per kWh, which you set for each fiscal year.")
    else:
        yield _("Everyone pays one price per kWh, until you revise it.")
    if plan.adds_trading_fee:
        yield _("The exchange's trading fee is passed on.")
    if plan.adds_losses:
        yield _("Power lost in the grid is charged for too.")
    yield _("Tax is added to the price.") if plan.adds_tax else _("The price includes tax.")
    if plan.charges_certificate_fee:
        yield _("Each customer also pays a yearly fee for its balance certificate.")


def _certificates(plan: Plan) -> Iterator[str]:
    yield _("You promise: %(kind)s.") % {"kind": plan.get_promised_class_display()}
    fallbacks = (plan.get_substitute_class_display(), plan.get_last_resort_class_display())
    if kinds := " → ".join(str(kind) for kind in fallbacks if kind):
        yield _("If those run short: %(kinds)s.") % {"kinds": kinds}
    if plan.takes_designations:
        yield _("A customer may ask for a certain plant, source or prefecture.")
    if plan.shortfall_premium is not None:
        yield _("For a shortfall that you notify, you pay the price plus %(yen)s yen per kWh.") % {
            "yen": formats.number(plan.shortfall_premium)
        }
    yield _("The plan's year: %(rule)s.") % {"rule": plan.get_year_rule_display()}


def _leaving(plan: Plan) -> Iterator[str]:
    if plan.change_notice_days:
        yield _("A change takes %(days)s days' notice.") % {"days": plan.change_notice_days}
    if plan.request_window == Window.APRIL:
        yield _("Customers change or leave only on April's metering date.")
    elif days := plan.cancellation_notice_days:
        yield _("Cancelling takes %(days)s days' notice.") % {"days": days}
    else:
        yield _("Customers can leave on the next metering date.")
    if plan.revision_agreement_days is not None:
        yield _("A new price is put to each customer in writing.")
    if plan.allows_suspension:
        yield _("You may suspend the option, with notice.")


def _notices(plan: Plan) -> Iterator[str]:
    if plan.owes_attribute_notice:
        yield _("By 31 July, each customer is told which plants its year came from (属性通知).")
    if plan.owes_balance_certificate:
        yield _("In June, each customer gets a certificate of its year (残高証明書).")
    if plan.owes_price_announcement:
        yield _("In January, next year's price is announced.")
    if plan.owes_composition_notice:
        yield _("Before and after each year, customers are told the shares of each source.")
    if plan.owes_disclosure:
        yield _("A public page shows the power mix and the certificates used.")
