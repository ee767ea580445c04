"""A page's cost depends neither on the customer's number of sites nor on the size of the book."""

import re

from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.portal import as_customer, revise_price, send_notice

MOST_QUERIES = 26


def add_sites(count, customer=None):
    contracts = [make_contract("ntt-ae-value", customer=customer) for _ in range(count)]
    for contract in contracts:
        add_cycles(contract, "2025-04", [100, 200])
    return contracts


def work_the_year(contracts, revision_starts_on):
    bill("2025-06")
    make_lot("ennet", 300 * len(contracts), facility=make_facility())
    allocate(2025, as_of="2026-06-10", holder="ennet")
    for contract in contracts[:5]:
        send_notice(contract, contract.number)
    revise_price(contracts[0].plan, starts_on=revision_starts_on)


def pages(contract):
    return [
        f"/portal/{path}"
        for path in (
            *("", "usage/", "sources/", "notices/", "account/", "contracts/", "contracts/?q=事業"),
            *("statements/2025-06/", "statements/2025-06/csv/", "statements/2025-06/pdf/"),
            f"contracts/{contract.pk}/",
            f"contracts/{contract.pk}/ask/change/",
            f"charges/{contract.charges.first().pk}/",
            f"notices/{contract.customer.notices.first().number}/",
            f"price-revisions/{contract.price_offers.first().revision_id}/",
        )
    ] + [f"/plans/{contract.plan.code}/"]


def query_counts(contract):
    client, counts = as_customer(contract), []
    for path in pages(contract):
        with CaptureQueriesContext(connection) as queries:
            assert client.get(path).status_code == 200
        counts.append(len(queries))
    return counts


def test_many_sites_cost_no_more_queries_than_one(plans, clock):
    [small], [large] = add_sites(1), add_sites(1)
    work_the_year([small, large, *add_sites(12, large.customer)], "2026-09-01")
    counts = query_counts(large)
    assert counts == query_counts(small)
    assert max(counts) <= MOST_QUERIES


# SQLite keeps no statistics, so it would as soon start from one of these as from the customer.
WIDE = re.compile(r"^SCAN |\((plan_id|run_id|status|revision_id|allocation_id|month|kind)=\?\)")
SMALL = re.compile(
    r"CONSTANT|subquery|contracts_(plan|historicalplanprice|suspension)|disclosure|planmenu"
    r"|certificates_(allocation|allocationgroup|allocatedlot|plancertificateuse)\b"
)


def wide_steps(sql):
    if connection.vendor != "sqlite":
        return []
    with connection.cursor() as cursor:
        steps = [row[-1] for row in cursor.execute(f"EXPLAIN QUERY PLAN {sql}").fetchall()]
    return [step for step in steps if WIDE.search(step) and not SMALL.search(step)]


def test_on_sqlite_no_page_reads_through_other_customers_rows(plans, clock):
    [own] = add_sites(1)
    work_the_year([own], "2026-09-01")
    client = as_customer(own)
    with CaptureQueriesContext(connection) as queries:
        for path in pages(own):
            assert client.get(path).status_code == 200
    selects = {query["sql"] for query in queries if query["sql"].startswith("SELECT")}
    found = [f"{step} in {sql}" for sql in selects for step in wide_steps(sql)]
    assert not found, "\n".join(found)
