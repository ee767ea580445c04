"""The five staff roles, and what each may do when first installed.

Every permission is listed here on purpose; a test fails on one that is not.
"""

from dataclasses import dataclass


def _view(app: str, *models: str) -> set[str]:
    return {f"{app}.view_{model}" for model in models}


def _edit(app: str, *models: str) -> set[str]:
    return {f"{app}.{verb}_{model}" for model in models for verb in ("add", "change", "delete")}


READING = {
    *_view("contracts", "application", "contractrequest", "pricerevision", "priceoffer"),
    *_view("contracts", "amendment", "meteringchange", "pricingchange"),
    *_view("contracts", "holder", "retailer", "customer", "site", "contract", "contractterms"),
    *_view("contracts", "plan", "planprice", "certificatefee", "eligiblemainplan", "suspension"),
    *_view("billing", "reading", "readingcorrection", "lossrate", "taxrate", "tradingfee"),
    *_view("billing", "readingacceptance", "migratedcorrection"),
    *_view("billing", "billingrun", "charge", "hold", "payment"),
    *_view("notices", "notice", "delivery", "printbatch", "letterhead"),
    *_view("portal", "membership", "invitation", "registrationcode"),
    *_view("portal", "customergroup", "portalprofile", "logo"),
    *_view("backoffice", "sweep"),
    *_view("core", "change", "dataimport", "job", "outgoingmail"),
    *_view("certificates", "facility", "lot", "withdrawal", "auctionresult"),
    *_view("certificates", "allocation", "coverage", "allocationline"),
    *_view("certificates", "shortfalldeclaration", "settlement"),
    *_view("certificates", "transferfile", "settlementpayment"),
    *_view("notices", "disclosure", "powermixshare", "plannedcertificateshare"),
    *_view("notices", "emissionfactor", "planmenu"),
    *_view("matching", "sitemonth", "facilitymonth", "areamonth", "halfhourswitch"),
}

# Whoever does any of the work.
WORKING = {
    "backoffice.run_sweep",
    "backoffice.add_customernote",
    "backoffice.verify_ledger",
    *(
        f"notices.{name}"
        for name in ("issue_notices", "attach_to_notice", "post_notices", "resend_mail")
    ),
    "backoffice.receive_digest",
}

BILLING = {
    "contracts.add_application",
    "contracts.answer_application",
    "contracts.add_contractrequest",
    "contracts.answer_contractrequest",
    "contracts.answer_priceoffer",
    "contracts.end_contract",
    *_edit("contracts", "customer", "site", "contract", "contractterms"),
    *_edit("contracts", "planprice", "certificatefee", "meteringchange"),
    *_edit("billing", "reading", "lossrate", "taxrate", "tradingfee", "payment"),
    *(f"matching.{verb}_sitemonth" for verb in ("add", "change")),
    *(f"matching.{verb}_halfhourswitch" for verb in ("add", "delete")),
    "billing.run_billing",
    "billing.accept_reading",
    "billing.hand_over_charges",
    "portal.invite_customer",
    "portal.revoke_membership",
    "portal.set_portal_role",
    *_edit("portal", "customergroup", "portalprofile"),
}

CERTIFICATES = {
    *_edit("notices", "disclosure", "powermixshare", "plannedcertificateshare"),
    *_edit("notices", "emissionfactor", "planmenu"),
    *_edit("certificates", "facility", "lot", "withdrawal", "auctionresult"),
    *(f"matching.{verb}_facilitymonth" for verb in ("add", "change")),
    *(f"matching.{verb}_areamonth" for verb in ("add", "change")),
    "certificates.draft_allocation",
    "certificates.notify_shortfall",
    "certificates.settle_shortfall",
    "certificates.record_payment",
}

APPROVING = {
    "billing.approve_correction",
    *_edit("contracts", "amendment", "suspension"),
    "billing.accept_reading",
    "contracts.add_pricerevision",
    "contracts.terminate_contract",
    *_view("certificates", "bankaccount"),
    *_edit("certificates", "bankaccount"),
    "certificates.confirm_allocation",
    "certificates.release_transfers",
    "certificates.record_payment",
}

# Whoever can edit users or groups can give themselves anything.
ADMINISTERING = {
    *_view("auth", "user", "group"),
    *_edit("auth", "group"),
    "auth.add_user",
    "api.view_apitoken",
    "api.issue_apitoken",
    *_view("api", "webhook", "webhookdelivery"),
    "api.manage_webhook",
    "notices.add_letterhead",
    "notices.change_letterhead",
    *_edit("portal", "logo"),
    "auth.change_user",
    *_edit("contracts", "holder", "retailer", "plan", "eligiblemainplan", "pricingchange"),
}


@dataclass(frozen=True)
class Role:
    code: str
    # Stored as the group's name, which staff may change.
    name: str
    permissions: set[str]


VIEWER = Role("viewer", "閲覧者", READING)
CLERK = Role("clerk", "請求担当", READING | WORKING | BILLING)
CERTIFICATE_MANAGER = Role("certificate-manager", "証書担当", READING | WORKING | CERTIFICATES)
APPROVER = Role("approver", "承認者", READING | WORKING | APPROVING)
ADMINISTRATOR = Role(
    "administrator",
    "管理者",
    READING | WORKING | BILLING | CERTIFICATES | APPROVING | ADMINISTERING,
)
ROLES = [VIEWER, CLERK, CERTIFICATE_MANAGER, APPROVER, ADMINISTRATOR]
