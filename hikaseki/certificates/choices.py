"""What screens call the stored values. Files and documents use the Japanese names."""

from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.rules.vocabulary import LotKind, Tier

LOT_KINDS = {
    LotKind.FIT.value: _("FIT"),
    LotKind.NON_FIT.value: _("Non-FIT (renewable)"),
    LotKind.NON_RENEWABLE.value: _("Non-FIT (no renewable designation)"),
    LotKind.J_CREDIT.value: _("J-credit"),
}
TIERS = {
    Tier.PROMISED.value: _("As promised"),
    Tier.SUBSTITUTE.value: _("Substitute"),
    Tier.LAST_RESORT.value: _("Last resort"),
}
