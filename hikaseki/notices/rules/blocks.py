"""The building blocks of a letter. Every value is text, already formatted, and is set as it is."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

Block = dict[str, Any]
Row = Sequence[str] | dict[str, Any]


@dataclass(frozen=True, slots=True)
class TableColumn:
    title: str
    # A share of the spare width, or 0 for as wide as its widest cell.
    width: int = 1
    numeric: bool = False


Column = TableColumn  # Its released name.


def paragraph(text: str) -> Block:
    return {"type": "paragraph", "text": text}


def heading(text: str) -> Block:
    return {"type": "heading", "text": text}


def callout(text: str) -> Block:
    """A framed paragraph, for what the reader must not miss."""
    return {"type": "callout", "text": text}


def notes(*items: str) -> Block:
    """Small print, each item marked ※. Empty items are left out."""
    return {"type": "notes", "items": [item for item in items if item]}


def key_values(*pairs: tuple[str, str]) -> Block:
    """A box of labels and values. Pairs with no value are left out."""
    return {"type": "key_values", "pairs": [[key, value] for key, value in pairs if value]}


def figures(*pairs: tuple[str, str]) -> Block:
    """Headline numbers, side by side. The QR code's page repeats them."""
    return {"type": "figures", "pairs": [list(pair) for pair in pairs]}


def bars(*rows: tuple[str, str, str]) -> Block:
    """A chart. Each row is a label, a percentage like "69.9" and a colour like "#15803d"."""
    return {"type": "bars", "rows": [list(row) for row in rows]}


def table(columns: Sequence[TableColumn], rows: Iterable[Row]) -> Block:
    """Breaks across pages and repeats its header. A row is its cells, a `section` or a `total`."""
    listed = [row if isinstance(row, dict) else list(row) for row in rows]
    for row in listed:
        cells = row.get("total") if isinstance(row, dict) else row
        # Typst would silently flow a short row's neighbours into the wrong columns.
        if cells is not None and len(cells) != len(columns):
            raise ValueError(f"{len(columns)} columns, but a row of {len(cells)} cells")
    return {"type": "table", "columns": [asdict(column) for column in columns], "rows": listed}


def section(title: str, detail: str = "") -> Row:
    """A row across the table, which heads the rows after it."""
    return {"section": title, "detail": detail}


def total(*cells: str) -> Row:
    return {"total": list(cells)}
