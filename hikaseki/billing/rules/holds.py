"""Why a reading cannot be charged yet."""

from enum import StrEnum


class HoldReason(StrEnum):
    NO_CONTRACT_PRICE = "no_contract_price"
    NO_VOLUME_TERMS = "no_volume_terms"
    NO_PLAN_PRICE = "no_plan_price"
    NO_YEAR_PRICE = "no_year_price"
    NO_LOSS_RATE = "no_loss_rate"
    NO_TRADING_FEE = "no_trading_fee"
    NO_TAX_RATE = "no_tax_rate"
    NO_CERTIFICATE_FEE = "no_certificate_fee"
    AMOUNT_TOO_LARGE = "amount_too_large"
    UNKNOWN_RULE = "unknown_rule"
    IMPLAUSIBLE = "implausible"


class CannotCharge(Exception):
    """Holds a reading until staff supply what is missing, which is never taken as zero."""

    def __init__(self, reason: HoldReason, needed_for: object = "") -> None:
        super().__init__(reason, needed_for)
        self.reason = reason
        self.needed_for = str(needed_for)


# Released name.
Held = CannotCharge
