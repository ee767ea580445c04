"""Every staff URL, as administrators who are limited to a retailer or a holder."""

import re

from django.apps import apps
from django.urls import reverse

from hikaseki.backoffice import navigation, roles
from hikaseki.contracts.operations._limits import limit_user
from tests.access import table
from tests.access.test_walk import undone, world  # noqa: F401
from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract
from tests.support.certificates import make_lot
from tests.support.users import make_staff, signed_in

# What gives away a record, and the path from it to its retailer or holder.
RETAILERS_MARKS = {
    "contracts.contract": ("plan__retailer", "number customer__number customer__email"),
    "contracts.site": ("contracts__plan__retailer", "supply_point name"),
    "notices.notice": ("plan__retailer", "number"),
    "portal.invitation": ("customer__contracts__plan__retailer", "email"),
    "portal.membership": ("customer__contracts__plan__retailer", "user__email"),
}
# A holder's pages give totals by plan, so these are hidden only from those without the holder.
HOLDERS_MARKS = {
    "certificates.lot": ("holder", "number"),
    "contracts.holder": ("pk", "name"),
    "contracts.plan": ("holder", "name"),
}
# The records that every retailer reads.
SHARED = re.compile(
    r"auth\.group|billing\.(billingrun|lossrate|taxrate|tradingfee)|notices\.emissionfactor"
    r"|certificates\.(auctionresult|facility)|matching\.(areamonth|facilitymonth)"
)
# What an administrator may open, but not once limited, even to all that the world has.
UNLIMITED_ONLY = re.compile(
    r"(backoffice_sweep|core_outgoingmail|portal_customergroup)_(?!calendar).*"
    r"|verify_ledger|go_live_.*|reconcile|company_(new|edit)"
    # In the world, these are an unlimited user's, or their work.
    r"|(auth_user|api_apitoken|core_(change|dataimport|job))_.* .*(\.|_change).*"
)
BUTTONS = {name for name, _rule in table.staff_page_rules()} - {*table.STAFF_PAGES}
OF_STOCK = re.compile(
    r"index|position|year_end_close|.*calendar|certificates_(allocation|coverage).*"
    r"|certificates_lot_change .*"
)


def marks(kinds, owner):
    found = set()
    for label, (path, fields) in kinds.items():
        rows = apps.get_model(label).objects.filter(**{path: owner.pk})
        found.update(*rows.values_list(*fields.split()))
    return found - {"", None}


def limited(retailers, holders):
    user = make_staff(roles.ADMINISTRATOR)
    limit_user(user=user, retailers=retailers, holders=holders)
    client = signed_in(user)
    client.raise_request_exception = False
    return client


def answer(client, method, url):
    with undone(client):
        response = getattr(client, method)(url, headers={"X-Draw": "1"})
    assert response.status_code < 500, f"{url} {response.exc_info}"
    return response.status_code, response.getvalue().decode(errors="replace")


def test_a_limited_user_meets_nothing_of_another_retailer_or_holder(world, monkeypatch):  # noqa: F811
    # The sidebar names no record, and is much of the time that a page takes to draw.
    monkeypatch.setattr(navigation, "SECTIONS", [])
    other = make_contract("eneos-carbon-free", "2026-04-01")
    add_cycles(other, "2026-04", [100])
    bill("2026-07")
    make_lot(other.plan.holder.code, 10)
    first, second = world.plan, other.plan
    insider = limited([first.retailer], [first.holder])
    outsider = limited([second.retailer], [second.holder])
    supplier = limited([second.retailer], [first.holder])
    hidden = {
        insider: marks(RETAILERS_MARKS, second.retailer) | marks(HOLDERS_MARKS, second.holder),
        outsider: marks(RETAILERS_MARKS, first.retailer) | marks(HOLDERS_MARKS, first.holder),
        supplier: marks(RETAILERS_MARKS, first.retailer),
    }
    problems = []

    def look(client, who, url):
        status, text = answer(client, "get", url)
        # The published plans that a company may copy are no secret.
        if not url.endswith("/plans/"):
            problems.extend(f"{url} shows the {who} {m}" for m in hidden[client] if m in text)
        return status

    rules = [*table.model_rules(), *table.staff_page_rules()]
    rules += [("admin:find", table.Rule(table.STAFF, query=f"q={term}")) for term in ("T", "0")]
    for name, rule in rules:
        if "administrator" not in (rule.get or rule.post or ()) or not name.startswith("admin:"):
            continue
        words = rule.args.split()
        args = [world.value(word) for word in words]
        url = reverse(name, args=args) + (f"?{world.value(rule.query)}" if rule.query else "")
        page = f"{name.removeprefix('admin:')} {rule.args}".strip()
        names_a_record = args and isinstance(args[0], int) and not SHARED.fullmatch(words[0])
        owner = retailer_of(words, args) or first.retailer
        if names_a_record and owner != second.retailer:
            for method in ("get", "post") if name.endswith("_change") or not rule.get else ("get",):
                if (status := answer(outsider, method, url)[0]) not in (403, 404, 405):
                    problems.append(f"{method} {url} answers the outsider {status}")
        else:
            look(outsider, "outsider", url)
        if OF_STOCK.fullmatch(page):
            look(supplier, "supplier", url)
        # The outsider had these, and the base admin makes them alike for every model.
        is_routine = name.endswith(("_changelist", "_add", "_history", "_delete", "_template"))
        is_routine |= name in BUTTONS
        if rule.get and not is_routine and owner == first.retailer:
            is_refused = look(insider, "insider", url) >= 400
            if is_refused != any(map(UNLIMITED_ONLY.fullmatch, (page, page.split()[0]))):
                problems.append(f"{url} {'refuses' if is_refused else 'admits'} the insider")
    assert not problems, "\n".join(problems)


def retailer_of(words, args):
    if not (words and "." in words[0]):
        return None
    record = apps.get_model(words[0]).objects.get(pk=args[0])
    return getattr(getattr(record, "plan", record), "retailer", None)
