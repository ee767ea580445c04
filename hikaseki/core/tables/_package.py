"""Finding a workbook's parts in its ZIP file, whatever their case, separator or folder."""

import posixpath
import zipfile
from collections.abc import Iterator
from urllib.parse import unquote

from hikaseki.core.tables import archives, limits
from hikaseki.core.tables._padding import PaddingBudget
from hikaseki.core.tables.markup import MarkupReader, decoded

USUAL_WORKBOOK = "xl/workbook.xml"
INDEX_BYTES = 32 * limits.MEBIBYTE
_RELATIONS_BYTES = limits.MEBIBYTE
# A real tag has a place or a value of its own, and so does not compress to nothing.
_TAGS_PER_ZIPPED_BYTE = 2
_ROOT_RELATIONS = "_rels/.rels"


def _part_name(path: str) -> str:
    return posixpath.normpath("/" + unquote(path).replace("\\", "/").lower().lstrip("/"))


class Relations(MarkupReader):
    """The parts that one part refers to."""

    def __init__(self, root: str, folder: str) -> None:
        super().__init__()
        self._root, self._folder = root, folder
        self.by_id: dict[str, str] = {}
        self.by_type: dict[str, str] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "Relationship":
            target = attributes.get("Target", "")
            base = self._root if target.startswith(("/", "\\")) else self._folder
            part = self.by_id[attributes.get("Id", "")] = _part_name(f"{base}/{target}")
            self.by_type[attributes.get("Type", "").rpartition("/")[2]] = part


class Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = {_part_name(member.filename): member for member in archive.infolist()}
        self.budget = PaddingBudget()
        self._unread = set(self._members)
        # A workbook that was unzipped and zipped again may lie within a folder.
        roots = [
            name.removesuffix(landmark)
            for name in self._members
            for landmark in (f"/{_ROOT_RELATIONS}", f"/{USUAL_WORKBOOK}")
            if name.endswith(landmark)
        ]
        self.exists = bool(roots)
        self._root = min(roots, key=len, default="")

    def workbook(self) -> str:
        """The main part's name. Empty for any other ZIP, such as a Word document or an xlsb."""
        usual = f"{self._root}/{USUAL_WORKBOOK}"
        main = self.relations(f"{self._root}/").by_type.get("officeDocument", "")
        if main.endswith(".xml") and "worksheet" in self.relations(main).by_type:
            return main
        return usual if usual in self._members else ""

    def relations(self, part: str) -> Relations:
        folder, _slash, name = part.rpartition("/")
        relations = Relations(self._root, folder)
        if (listing := f"{folder}/_rels/{name}.rels") in self._members:
            with archives.refusing_damage():
                relations.read(self.text_of(listing, _RELATIONS_BYTES))
        return relations

    def text_of(self, part: str, limit: int = limits.WORKBOOK_UNZIPPED_BYTES) -> Iterator[str]:
        if not (member := self._members.get(part)):
            raise archives.damaged()
        limits.check_size(member.file_size, limit)
        return self.budget.for_length(decoded(self._blocks_of(part)))

    def _blocks_of(self, part: str) -> Iterator[bytes]:
        """The first reading of a part earns by the bytes that it really takes from the ZIP."""
        is_first, earned = part in self._unread, 0
        self._unread.discard(part)
        member = self._members[part]
        with archives.refusing_damage(), self._archive.open(member) as file:
            for block in archives.blocks_of(file):
                taken = member.compress_size - file._compress_left  # type: ignore[attr-defined]
                self.budget.earn(is_first * (taken - earned) * _TAGS_PER_ZIPPED_BYTE)
                earned = taken
                yield block
