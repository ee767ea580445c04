import random
from contextlib import closing

from hikaseki.core.imports.rows import Row
from hikaseki.core.imports.spool import RowSpool


def test_rows_come_back_grouped_as_last_replaced_however_far_apart_they_lie():
    chance, rows = random.Random(0), []
    for number in range(2, 1502):
        row = Row(site=f"S{chance.randrange(4000)}", customer=f"K{chance.randrange(4000)}", n=0)
        row.number = number
        rows.append(row)
    by_site = {}
    for row in rows:
        by_site.setdefault(row["site"], []).append(row)

    with closing(RowSpool(("site", "customer"))) as spool:
        # Rows with an unreadable cell come last, whatever their place in the file.
        assert spool.fill([*rows[5:], *rows[:5]]) == 1500
        for row in rows[::7]:
            row["n"] = row.number
            spool.replace(row)

        assert list(spool.groups("site")) == list(by_site.values())
        assert set(spool.repeated("site")) == {site for site in by_site if by_site[site][1:]}
        for site, own in by_site.items():
            assert [row.number for row in spool.having("site", site)] == [r.number for r in own]
