"""PDF/A-2b from a Typst template and JSON data, so that users' text is never read as markup."""

import json
import re
import threading
from collections.abc import Callable
from datetime import UTC, date, datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.conf import settings

if TYPE_CHECKING:
    import typst

# The printer's mark for a character that is not in the type case.
STAND_IN = "〓"

# Private-use characters (gaiji) mean something else in every font, so no glyph for one is right.
_PRIVATE_USE = re.compile("[\ue000-\uf8ff\U000f0000-\U0010ffff]")
_PROBE = Path(__file__).parent / "templates" / "core" / "glyph_probe.typ"
_thread = threading.local()


class RenderingError(Exception):
    pass


def render_pdf(template: Path, data: Any, *, dated: date) -> bytes:
    """The same input gives the same bytes.

    The template reads `json(bytes(sys.inputs.data))`. A character that no font has is printed as
    〓, and `sys.inputs.caveat` then holds a sentence that says so: the template must print it.
    """
    text = json.dumps(data, ensure_ascii=False)
    if not _PRIVATE_USE.search(text):
        try:
            return _compile(template, {"data": text, "caveat": ""}, dated)
        except RenderingError:
            pass
    lacking = unprintable(data)
    codes = "、".join(f"U+{ord(character):04X}" for character in lacking)
    stand_ins = dict.fromkeys(map(ord, lacking), STAND_IN)
    printable = _map_texts(data, lambda each: each.translate(stand_ins))
    inputs = {
        "data": json.dumps(printable, ensure_ascii=False),
        "caveat": f"「{STAND_IN}」は、この書面の書体にない文字（{codes}）の代わりです。",
    }
    return _compile(template, inputs, dated)


def unprintable(data: Any) -> list[str]:
    """The characters in JSON data that documents cannot show, in order of first appearance."""
    texts: list[str] = []
    _map_texts(data, texts.append)
    return [character for character in dict.fromkeys("".join(texts)) if not _has_glyph(character)]


def _map_texts(data: Any, change: Callable[[str], Any]) -> Any:
    if isinstance(data, dict):
        return {key: _map_texts(value, change) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_map_texts(item, change) for item in data]
    return change(data) if isinstance(data, str) else data


@cache
def _has_glyph(character: str) -> bool:
    if _PRIVATE_USE.match(character):
        return False
    try:
        _compile(_PROBE, {"data": f"あ{character}"}, date(2000, 1, 1))
    except RenderingError:
        return False
    return True


def _compile(template: Path, inputs: dict[str, str], dated: date) -> bytes:
    import typst

    # A compiler keeps its parsed template and fonts, but serves one thread at a time.
    compilers = vars(_thread).setdefault("compilers", {})
    if template not in compilers:
        compilers[template] = typst.Compiler(template, font_paths=_fonts())
    try:
        return compilers[template].compile(
            sys_inputs=inputs,
            format="pdf",
            pdf_standards="a-2b",
            # Tags make a long table's file thirteen times the size.
            pdf_tags=False,
            timestamp=datetime(dated.year, dated.month, dated.day, tzinfo=UTC),
        )
    except (typst.TypstError, UnicodeError) as error:
        raise RenderingError(str(error)) from error


@cache
def _fonts() -> "typst.Fonts":
    """The packaged fonts. The system's would make the bytes depend on the machine."""
    import pylopdf_fonts_jp
    import typst

    folders = [str(Path(pylopdf_fonts_jp.__file__).parent), *settings.HIKASEKI_FONT_DIRS]
    return typst.Fonts(include_system_fonts=False, font_paths=folders)
