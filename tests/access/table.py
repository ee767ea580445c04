"""Who may open each URL. Kept apart from the roles' lists, so that each checks the other.

A new URL fails the walk until it has a line here.
"""

from dataclasses import dataclass

NOBODY = frozenset()
ADMINISTRATOR = frozenset({"administrator"})
CLERK = ADMINISTRATOR | {"clerk"}
MANAGER = ADMINISTRATOR | {"certificate-manager"}
APPROVER = ADMINISTRATOR | {"approver"}
WORKERS = CLERK | MANAGER | APPROVER
READERS = WORKERS | {"viewer"}
STAFF = READERS | {"no role"}
# The customer whose records the URLs name, and the user of another customer.
OWNER = frozenset({"owner"})
CUSTOMERS = OWNER | {"other customer"}
SIGNED_IN = STAFF | CUSTOMERS
ANYONE = SIGNED_IN | {"anonymous"}


@dataclass(frozen=True)
class Rule:
    """`get` is None where only POST is served. `post` narrows who may also send the form.

    Arguments and the query are filled in from the world: a model's label stands for its row's id.
    """

    get: frozenset | None
    args: str = ""
    post: frozenset | None = None
    query: str = ""
    # A POST is answered, but at most starts a job that works out figures for the page.
    post_only_reads: bool = False


PUBLIC_AND_PORTAL = {
    "health": Rule(ANYONE),
    "pages_health": Rule(ANYONE),
    "jobs_health": Rule(ANYONE),
    "api_docs": Rule(ANYONE),
    # tests/api/test_api_walk.py walks the routes behind this one.
    "api": Rule(ANYONE, "api_description"),
    "set_language": Rule(ANYONE),
    "account_login": Rule(ANYONE),
    "account_inactive": Rule(ANYONE),
    "account_reset_password": Rule(ANYONE),
    "account_reset_password_done": Rule(ANYONE),
    "account_reset_password_from_key": Rule(ANYONE, "1 unknown"),
    "account_reset_password_from_key_done": Rule(ANYONE),
    "account_logout": Rule(SIGNED_IN),
    "account_reauthenticate": Rule(SIGNED_IN),
    "account_change_password": Rule(SIGNED_IN),
    "account_set_password": Rule(SIGNED_IN),
    "mfa_index": Rule(SIGNED_IN),
    "mfa_reauthenticate": Rule(SIGNED_IN),
    "mfa_activate_totp": Rule(SIGNED_IN),
    "mfa_generate_recovery_codes": Rule(SIGNED_IN),
    "mfa_authenticate": Rule(SIGNED_IN),
    # Only for a user who has an authenticator.
    "mfa_view_recovery_codes": Rule(NOBODY),
    "mfa_download_recovery_codes": Rule(NOBODY),
    "mfa_deactivate_totp": Rule(NOBODY),
    "portal:plan": Rule(ANYONE, "plan_code"),
    "portal:plan_year": Rule(ANYONE, "plan_code 2025"),
    "portal:public_notice": Rule(ANYONE, "plan_code public_number"),
    "portal:verify": Rule(ANYONE, "notice_token"),
    "portal:invitation": Rule(ANYONE, "invitation_token"),
    "portal:new_link": Rule(ANYONE),
    "portal:code": Rule(ANYONE),
    "portal:door": Rule(ANYONE, "retailer_code"),
    "portal:code_door": Rule(ANYONE, "retailer_code"),
    "portal:logo": Rule(ANYONE, "logo-digest"),
    "portal:overview": Rule(CUSTOMERS),
    "portal:history": Rule(CUSTOMERS),
    "portal:ask_for_many": Rule(CUSTOMERS, "cancellation"),
    # The owner is an administrator, and the other customer's user is not.
    "portal:users": Rule(OWNER),
    "portal:user": Rule(OWNER, "portal.membership"),
    "portal:cancel_invitation": Rule(None, "portal.invitation", post=OWNER),
    "portal:notice_address": Rule(None, post=OWNER),
    "portal:entrance": Rule(SIGNED_IN),
    "portal:home": Rule(CUSTOMERS),
    "portal:account": Rule(CUSTOMERS),
    "portal:usage": Rule(CUSTOMERS),
    "portal:contracts": Rule(CUSTOMERS),
    "portal:sources": Rule(CUSTOMERS),
    "portal:matching": Rule(CUSTOMERS),
    "portal:matching_csv": Rule(OWNER, "2025"),
    "portal:notices": Rule(CUSTOMERS),
    "portal:offers": Rule(CUSTOMERS),
    "portal:switch": Rule(None, post=OWNER),
    "portal:statement": Rule(OWNER, "2026-06"),
    "portal:statement_pdf": Rule(OWNER, "2026-06"),
    "portal:statement_csv": Rule(OWNER, "2026-06"),
    "portal:charge": Rule(OWNER, "billing.charge"),
    "portal:contract": Rule(OWNER, "contracts.contract"),
    "portal:ask": Rule(OWNER, "contracts.contract cancellation"),
    "portal:withdraw": Rule(None, "contracts.contractrequest", post=OWNER),
    "portal:reply": Rule(OWNER, "contracts.pricerevision"),
    "portal:reply_for_contract": Rule(OWNER, "contracts.pricerevision contracts.contract"),
    "portal:workbook": Rule(OWNER, "2025"),
    "portal:notice": Rule(OWNER, "notice_number"),
    "portal:notice_pdf": Rule(OWNER, "notice_number"),
    "portal:notice_attachment": Rule(OWNER, "notice_number"),
}


@dataclass(frozen=True)
class Rights:
    view: frozenset = READERS
    add: frozenset = NOBODY
    change: frozenset = NOBODY
    delete: frozenset = NOBODY
    # Its record is shown as a report, with no form behind it.
    is_report: bool = False


def edited_by(who, view=READERS):
    return Rights(view, who, who, who)


READ_ONLY = Rights()
REPORT = Rights(is_report=True)

# Each stands for a model's list, export, record, history, and add, change and delete forms.
MODELS = {
    "api.apitoken": Rights(ADMINISTRATOR, add=ADMINISTRATOR),
    "api.webhook": Rights(ADMINISTRATOR, add=ADMINISTRATOR),
    "api.webhookdelivery": Rights(ADMINISTRATOR),
    "auth.group": edited_by(ADMINISTRATOR, view=ADMINISTRATOR),
    "auth.user": Rights(ADMINISTRATOR, add=ADMINISTRATOR, change=ADMINISTRATOR),
    "backoffice.sweep": READ_ONLY,
    "billing.billingrun": REPORT,
    "billing.charge": REPORT,
    "billing.hold": READ_ONLY,
    "billing.lossrate": edited_by(CLERK),
    "billing.migratedcorrection": READ_ONLY,
    "billing.payment": edited_by(CLERK),
    "billing.reading": edited_by(CLERK),
    "billing.readingacceptance": READ_ONLY,
    "billing.readingcorrection": READ_ONLY,
    "billing.taxrate": edited_by(CLERK),
    "billing.tradingfee": edited_by(CLERK),
    "certificates.allocation": REPORT,
    "certificates.allocationline": READ_ONLY,
    "certificates.auctionresult": edited_by(MANAGER),
    "certificates.bankaccount": edited_by(APPROVER, view=APPROVER),
    "certificates.coverage": READ_ONLY,
    "certificates.facility": edited_by(MANAGER),
    "certificates.lot": edited_by(MANAGER),
    "certificates.settlement": READ_ONLY,
    "certificates.settlementpayment": READ_ONLY,
    "certificates.shortfalldeclaration": READ_ONLY,
    "certificates.transferfile": READ_ONLY,
    "certificates.withdrawal": edited_by(MANAGER),
    "contracts.amendment": edited_by(APPROVER),
    "contracts.application": Rights(add=CLERK),
    "contracts.certificatefee": edited_by(CLERK),
    "contracts.contract": edited_by(CLERK),
    "contracts.contractrequest": READ_ONLY,
    "contracts.contractterms": edited_by(CLERK),
    "contracts.customer": edited_by(CLERK),
    "contracts.eligiblemainplan": edited_by(ADMINISTRATOR),
    "contracts.holder": edited_by(ADMINISTRATOR),
    "contracts.meteringchange": edited_by(CLERK),
    "contracts.plan": edited_by(ADMINISTRATOR),
    "contracts.planprice": edited_by(CLERK),
    "contracts.priceoffer": READ_ONLY,
    "contracts.pricerevision": Rights(add=APPROVER),
    "contracts.pricingchange": edited_by(ADMINISTRATOR),
    "contracts.retailer": edited_by(ADMINISTRATOR),
    "contracts.site": edited_by(CLERK),
    "contracts.suspension": edited_by(APPROVER),
    "core.change": REPORT,
    "core.dataimport": REPORT,
    "core.job": REPORT,
    "core.outgoingmail": READ_ONLY,
    "notices.delivery": READ_ONLY,
    "notices.disclosure": edited_by(MANAGER),
    "notices.emissionfactor": edited_by(MANAGER),
    "notices.letterhead": Rights(add=ADMINISTRATOR, change=ADMINISTRATOR),
    "notices.notice": READ_ONLY,
    "notices.planmenu": edited_by(MANAGER),
    "notices.printbatch": READ_ONLY,
    "portal.invitation": Rights(add=CLERK),
    "portal.membership": READ_ONLY,
    "portal.registrationcode": READ_ONLY,
    "portal.customergroup": edited_by(CLERK),
    "portal.portalprofile": edited_by(CLERK),
    "portal.logo": edited_by(ADMINISTRATOR),
}

# Buttons on a record, named `admin:<app>_<model>_<button>`.
BUTTONS = {
    "api.apitoken": {ADMINISTRATOR: "revoke"},
    "api.webhook": {ADMINISTRATOR: "edit retry rotate remove"},
    "api.webhookdelivery": {ADMINISTRATOR: "redeliver"},
    "auth.user": {ADMINISTRATOR: "remove_totp"},
    "billing.billingrun": {CLERK: "download hand_over"},
    "billing.reading": {CLERK | APPROVER: "accept"},
    "certificates.lot": {MANAGER: "withdraw"},
    "certificates.settlementpayment": {APPROVER: "cancel"},
    "certificates.bankaccount": {APPROVER: "approve"},
    "certificates.transferfile": {APPROVER: "download cancel", MANAGER | APPROVER: "mark_paid"},
    "contracts.application": {CLERK: "accept refuse withdraw"},
    "contracts.contract": {
        READERS: "show_requests",
        CLERK: "request_change request_cancellation request_non_renewal"
        " end_main_contract change_main_plan revoke_end move_in rename_site void reinstate",
        APPROVER: "revise_price suspend terminate decline_renewal",
    },
    "contracts.contractrequest": {CLERK: "accept refuse amend agree_on_date withdraw"},
    "contracts.customer": {CLERK: "change_name"},
    "contracts.plan": {
        APPROVER: "end_unlisted",
        ADMINISTRATOR: "adopt close_plan reopen_plan archive_plan",
    },
    "contracts.priceoffer": {CLERK: "agree dissent cancel", APPROVER: "retract"},
    "contracts.pricerevision": {APPROVER: "retract"},
    "contracts.site": {CLERK: "change_from move_in rename_site keep_half_hours stop_half_hours"},
    "core.dataimport": {CLERK: "problems file columns forget"},
    "portal.invitation": {CLERK: "resend revoke"},
    "portal.membership": {CLERK: "revoke set_rights"},
}

IMPORTS = {
    CLERK: "contracts usage prices site-changes loss-rates trading-fees payments requests"
    " applications half-hours",
    MANAGER: "lots withdrawals auctions emission-factors generation area-supply",
    APPROVER: "accounts",
}

STAFF_PAGES = {
    "staff_sign_in": Rule(STAFF),
    "staff_password_change": Rule(ANYONE),
    "admin:login": Rule(STAFF),
    "staff_sign_out": Rule(SIGNED_IN),
    "admin:logout": Rule(SIGNED_IN),
    "admin:password_change": Rule(ANYONE),
    "admin:password_change_done": Rule(STAFF),
    "admin:index": Rule(STAFF),
    "admin:company": Rule(READERS),
    "admin:company_new": Rule(ADMINISTRATOR),
    "admin:company_edit": Rule(ADMINISTRATOR, "contracts.retailer"),
    "admin:company_letterhead": Rule(ADMINISTRATOR, "contracts.retailer"),
    "admin:company_plans": Rule(ADMINISTRATOR, "contracts.retailer"),
    "admin:company_plan_copy": Rule(ADMINISTRATOR, "contracts.retailer kiwami"),
    "admin:jsi18n": Rule(STAFF),
    "admin:search": Rule(STAFF),
    "admin:find": Rule(STAFF, query="q=見本"),
    "admin:app_list": Rule(READERS, "contracts"),
    "admin:autocomplete": Rule(
        READERS, query="app_label=contracts&model_name=contract&field_name=customer"
    ),
    "admin:view_on_site": Rule(NOBODY, "0 0"),
    "admin:auth_user_password_change": Rule(ADMINISTRATOR, "auth.user"),
    "admin:backoffice_sweep_calendar": Rule(READERS),
    "admin:backoffice_sweep_run": Rule(WORKERS),
    "admin:verify_ledger": Rule(WORKERS),
    "admin:core_change_undo": Rule(CLERK, "price_change"),
    "admin:core_dataimport_confirm": Rule(None, "core.dataimport", post=CLERK),
    "admin:waiting": Rule(READERS, post=CLERK | APPROVER),
    "admin:monthly_close": Rule(READERS, post=CLERK),
    "admin:go_live": Rule(READERS, post=CLERK),
    "admin:go_live_date": Rule(CLERK),
    "admin:go_live_question": Rule(CLERK, "core.dataimport"),
    "admin:reconcile": Rule(CLERK),
    "admin:missing_readings": Rule(READERS),
    "admin:year_end_close": Rule(READERS, post=CLERK | MANAGER),
    "admin:position": Rule(READERS),
    "admin:matching_scores": Rule(READERS),
    "admin:matching_sites": Rule(READERS),
    "admin:matching_differences": Rule(READERS),
    "admin:matching_facilities": Rule(READERS),
    "admin:matching_areas": Rule(READERS),
    "admin:matching_customer": Rule(READERS, "contracts.customer"),
    "admin:matching_plan": Rule(READERS, "plan_id"),
    "admin:allocate": Rule(MANAGER),
    "admin:certificates_allocation_confirm": Rule(APPROVER, "draft"),
    "admin:certificates_allocation_worksheet": Rule(READERS, "certificates.allocation"),
    "admin:certificates_allocation_discard": Rule(MANAGER, "draft"),
    "admin:shortfall": Rule(READERS),
    "admin:notify_shortfall": Rule(MANAGER),
    "admin:decide_not_to_notify": Rule(MANAGER),
    "admin:settle": Rule(MANAGER),
    "admin:release_transfers": Rule(APPROVER),
    "admin:record_direct_payment": Rule(
        APPROVER, "unpaid_customer", query="year=2025&retailer=ntt-ae"
    ),
    "admin:reporting_workbook": Rule(READERS),
    "admin:notices_due": Rule(READERS, post=WORKERS),
    "admin:notices_group": Rule(READERS, query="notice_group"),
    "admin:notices_withheld": Rule(READERS),
    "admin:notices_specimen": Rule(READERS, "notices.letterhead"),
    "admin:notices_pdf": Rule(READERS, "notices.notice"),
    "admin:notices_attachment": Rule(READERS, "notices.attachment"),
    "admin:notices_attach": Rule(WORKERS, "notices.notice"),
    "admin:notices_resend": Rule(WORKERS, "notices.delivery"),
    "admin:notices_reissue": Rule(WORKERS, "notices.notice"),
    "admin:write_note": Rule(WORKERS, "contracts.customer"),
    "admin:strike_out_note": Rule(WORKERS, "backoffice.customernote"),
    "admin:notices_print": Rule(READERS, post=WORKERS),
    "admin:notices_batch_pdf": Rule(READERS, "notices.printbatch"),
    "admin:notices_posted": Rule(WORKERS, "notices.printbatch"),
    "admin:portal_invitation_invite_all": Rule(CLERK),
    "admin:portal_registrationcode_print_letters": Rule(CLERK),
}


def model_rules():
    for label, rights in MODELS.items():
        name = f"admin:{label.replace('.', '_')}"
        yield f"{name}_changelist", Rule(rights.view)
        yield f"{name}_changelist", Rule(rights.view, query="_export=csv")
        yield f"{name}_add", Rule(rights.add)
        yield (
            f"{name}_change",
            Rule(rights.view, label, post=rights.change, post_only_reads=rights.is_report),
        )
        yield f"{name}_history", Rule(rights.view, label)
        yield f"{name}_delete", Rule(rights.delete, label)


def staff_page_rules():
    yield from STAFF_PAGES.items()
    for label, groups in BUTTONS.items():
        for who, buttons in groups.items():
            for button in buttons.split():
                yield f"admin:{label.replace('.', '_')}_{button}", Rule(who, label)
    for who, kinds in IMPORTS.items():
        for kind in kinds.split():
            yield "admin:core_dataimport_upload", Rule(who, kind)
            yield "admin:core_dataimport_template", Rule(who, kind)


def all_rules():
    return [*PUBLIC_AND_PORTAL.items(), *model_rules(), *staff_page_rules()]
