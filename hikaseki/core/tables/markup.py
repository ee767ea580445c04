"""XML as a stream of events: constant memory, any declared encoding, no DTD and no entities."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NoReturn
from xml.parsers import expat

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.tables import limits
from hikaseki.core.tables.encodings import KEEP_BAD_BYTES, codec_named, marked_encoding
from hikaseki.core.tables.values import RowRefusal

_DECLARED = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.:-]+)[\"']")
_DISTINCT_NAMES = 10_000


def is_markup(head: bytes) -> bool:
    text = head.decode(marked_encoding(head) or "ascii", "replace")
    return re.match(r"\s*<(\?xml|!|[A-Za-z][\w:.-]*[\s>/])", text) is not None


def decoded(blocks: Iterable[bytes]) -> Iterator[str]:
    """Expat reads no multi-byte encoding but Unicode's, so the declaration is honoured here."""
    rest = iter(blocks)
    head = next(rest, b"")
    declared = _DECLARED.match(head)
    encoding = marked_encoding(head[:1024]) or codec_named(
        declared[1].decode() if declared else "utf-8"
    )
    decoder = codecs.getincrementaldecoder(encoding)(KEEP_BAD_BYTES)
    try:
        yield from chain([decoder.decode(head).lstrip()], map(decoder.decode, rest))
    except UnicodeError:
        raise Refusal(_not_in_declared_encoding()) from None


def _not_in_declared_encoding() -> str:
    return _("The XML is not in the encoding that it declares. Download it again.")


class MarkupReader:
    """Subclasses take the events. Tags come without their namespace prefix."""

    def __init__(self) -> None:
        self._names: dict[str, str] = {}
        self._parser = parser = expat.ParserCreate("utf-8", intern=self._names)
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        self._text = ""
        self._depth = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        pass

    def end(self, tag: str, text: str) -> None:
        pass

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def steps(self, texts: Iterable[str]) -> Iterator[None]:
        """Pauses after each block, so that the caller can take what the events have gathered."""
        fed = 0
        try:
            for text in texts:
                block = text.encode("utf-8", "surrogatepass")
                self._parser.Parse(block, False)
                fed += len(block)
                # Expat keeps an unfinished tag or comment, and every name it has met, in memory.
                unfinished = (fed - self._parser.CurrentByteIndex) % 2**32
                if unfinished > limits.MEBIBYTE or len(self._names) > _DISTINCT_NAMES:
                    self._refuse_shape()
                yield
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            if "\udcff" in text:
                raise RowRefusal(error.lineno, _not_in_declared_encoding()) from None
            raise RowRefusal(
                error.lineno, _("The XML is broken or incomplete. Save or download it again.")
            ) from None
        yield

    def read(self, texts: Iterable[str]) -> None:
        for _step in self.steps(texts):
            pass

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._text = ""
        self._depth += 1
        if self._depth > limits.XML_DEPTH:
            self._refuse_shape()
        self.start(name.rpartition(":")[2] if ":" in name else name, attributes)

    def _end(self, name: str) -> None:
        self._depth -= 1
        self.end(name.rpartition(":")[2] if ":" in name else name, self._text)
        self._text = ""

    def _characters(self, text: str) -> None:
        self._text += text
        if len(self._text) > limits.CELL_CHARACTERS:
            if not self._text.isspace():
                raise Refusal(limits.cell_too_long())
            self._text = ""

    def _refuse_doctype(self, *_declaration: object) -> NoReturn:
        raise Refusal(_("XML with a DTD or entities is not accepted. Import the original file."))

    def _refuse_shape(self) -> NoReturn:
        raise Refusal(_("The XML is nested too deeply, or its tags are too long or too varied."))
