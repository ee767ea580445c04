"""A file's rows, parked on disk so that they can be read again in groups, in constant memory."""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter

from hikaseki.core.imports.rows import Row


class RowSpool:
    def __init__(self, keys: Sequence[str]) -> None:
        """`keys` are the text columns by which rows will be grouped."""
        self._keys = keys
        # The empty name is a private temporary file, removed on closing.
        self._db = sqlite3.connect("")
        self._db.execute(f"CREATE TABLE rows (position INTEGER PRIMARY KEY, row, {','.join(keys)})")

    def close(self) -> None:
        self._db.close()

    def fill(self, rows: Iterable[Row]) -> int:
        keys = itemgetter(*self._keys)
        count = self._db.executemany(
            f"INSERT INTO rows VALUES (?, ?{', ?' * len(self._keys)})",
            ((row.number, pickle.dumps(dict(row)), *keys(row)) for row in rows),
        ).rowcount
        for key in self._keys:
            self._db.execute(f"CREATE INDEX by_{key} ON rows ({key})")
        return count

    def repeated(self, key: str) -> Iterator[str]:
        query = f"SELECT {key} FROM rows GROUP BY {key} HAVING count(*) > 1"
        return (value for (value,) in self._db.execute(query))

    def having(self, key: str, value: str) -> Iterator[Row]:
        query = f"SELECT position, row FROM rows WHERE {key} = ? ORDER BY position"
        return (_row(*found) for found in self._db.execute(query, [value]))

    def groups(self, key: str) -> Iterator[list[Row]]:
        """The rows that share each value of a key, in the order of first mention."""
        found = self._db.execute(
            f"SELECT position, row FROM (SELECT {key}, min(position) AS first FROM rows "
            f"GROUP BY {key}) CROSS JOIN rows USING ({key}) ORDER BY first, position"
        )
        rows = (_row(*columns) for columns in found)
        return (list(group) for _value, group in groupby(rows, itemgetter(key)))

    def replace(self, row: Row) -> None:
        self._db.execute(
            "UPDATE rows SET row = ? WHERE position = ?", [pickle.dumps(dict(row)), row.number]
        )


def _row(number: int, pickled: bytes) -> Row:
    row = Row(pickle.loads(pickled))
    row.number = number
    return row
