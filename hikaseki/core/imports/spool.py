"""A file's rows, parked on disk so that they can be read again in groups, in constant memory."""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import starmap
from operator import itemgetter
from typing import Any

from hikaseki.core.bulk import chunked
from hikaseki.core.imports.rows import Row

_PAGE_ROWS = 256
_OPEN_PAGES = 4


class RowSpool:
    """Pickles rows by the page, which stores their like names and values once and is far quicker.

    A row that shares a key with another is read out of turn, so it has a copy of its own.
    """

    def __init__(self, keys: Sequence[str]) -> None:
        """`keys` are the text columns by which rows will be grouped."""
        self._keys = keys
        # The empty name is a private temporary file, removed on closing.
        self._db = sqlite3.connect("")
        self._db.executescript(
            f"CREATE TABLE rows (position INTEGER PRIMARY KEY, page, {','.join(keys)});"
            "CREATE TABLE pages (page INTEGER PRIMARY KEY, rows);"
            "CREATE TABLE copies (position INTEGER PRIMARY KEY, row);"
            "CREATE TABLE repeats (key, value)"
        )
        self._page = lru_cache(_OPEN_PAGES)(self._read_page)

    def close(self) -> None:
        self._db.close()

    def fill(self, rows: Iterable[Row]) -> int:
        keys, count = itemgetter(*self._keys), 0
        for chunk in chunked(rows, _PAGE_ROWS):
            pickled = pickle.dumps({row.number: dict(row) for row in chunk})
            page = self._db.execute("INSERT INTO pages VALUES (NULL, ?)", [pickled]).lastrowid
            count += self._db.executemany(
                f"INSERT INTO rows VALUES (?, ?{', ?' * len(self._keys)})",
                [(row.number, page, *keys(row)) for row in chunk],
            ).rowcount
        for key in self._keys:
            self._db.execute(f"CREATE INDEX by_{key} ON rows ({key})")
            self._db.execute(
                f"INSERT INTO repeats SELECT ?, {key} FROM rows GROUP BY {key} HAVING count(*) > 1",
                [key],
            )
        sharing = " UNION ".join(
            f"SELECT position, page FROM repeats CROSS JOIN rows ON key = '{key}' AND {key} = value"
            for key in self._keys
        )
        for position, page in self._db.execute(f"{sharing} ORDER BY position"):
            self.replace(self._row(position, page, None))
        return count

    def repeated(self, key: str) -> Iterator[str]:
        found = self._db.execute("SELECT value FROM repeats WHERE key = ?", [key])
        return (value for (value,) in found)

    def having(self, key: str, value: str) -> Iterator[Row]:
        found = self._db.execute(
            "SELECT position, page, row FROM rows LEFT JOIN copies USING (position) "
            f"WHERE {key} = ? ORDER BY position",
            [value],
        )
        return starmap(self._row, found)

    def _has(self, key: str, value: str) -> bool:
        return bool(self._db.execute(f"SELECT 1 FROM rows WHERE {key} = ?", [value]).fetchone())

    def groups(self, key: str) -> Iterator[list[Row]]:
        """The rows that share each value of a key, in the order of first mention."""
        found = self._db.execute(
            f"SELECT position, page, row, {key} FROM rows LEFT JOIN copies USING (position) "
            f"WHERE row IS NULL OR position = (SELECT min(position) FROM rows AS other "
            f"WHERE other.{key} = rows.{key}) ORDER BY position"
        )
        for position, page, copy, value in found:
            yield list(self.having(key, value)) if copy else [self._row(position, page, None)]

    def replace(self, row: Row) -> None:
        self._db.execute("REPLACE INTO copies VALUES (?, ?)", [row.number, pickle.dumps(dict(row))])

    def _row(self, number: int, page: int, copy: bytes | None) -> Row:
        row = Row(pickle.loads(copy) if copy else self._page(page)[number])
        row.number = number
        return row

    def _read_page(self, page: int) -> dict[int, dict[str, Any]]:
        (pickled,) = self._db.execute("SELECT rows FROM pages WHERE page = ?", [page]).fetchone()
        return pickle.loads(pickled)
