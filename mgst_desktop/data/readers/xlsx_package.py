"""The parts of an .xlsx file, found by its relationships, wherever its writer put them."""

import io
import posixpath
import re
from dataclasses import dataclass
from urllib.parse import unquote
from xml.etree import ElementTree
from zipfile import ZIP_DEFLATED, ZipFile

from engine.errors import InputError
from mgst_desktop.data.readers.archives import BLOCK, Archive
from mgst_desktop.files.text import quoted

_USUAL_WORKBOOK = "xl/workbook.xml"
_LARGEST_TREE = 5 * BLOCK
_TYPES = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_RELATIONSHIPS = "http://schemas.openxmlformats.org/package/2006/relationships"
_DECLARED_COUNT = re.compile(rb"""\suniqueCount\s*=\s*("[^"<]*"|'[^'<]*')""")


@dataclass(frozen=True)
class Sheet:
    name: str
    relation: str
    kind: str
    path: str
    visible: bool

    @property
    def is_read(self) -> bool:
        return self.visible and self.kind == "worksheet"


@dataclass(frozen=True)
class Package:
    """`recalculate` is the workbook's own statement that its formulas' saved values are stale."""

    archive: Archive
    workbook: str
    sheets: tuple[Sheet, ...]
    strings: str | None
    styles: str | None
    recalculate: bool


def workbook_path(archive: Archive) -> str | None:
    """None for a zip that is not an Office document."""
    targets = [path for kind, path in _relations(archive, "").values() if kind == "officeDocument"]
    return next((path for path in (*targets, _USUAL_WORKBOOK) if path in archive), None)


def open_package(archive: Archive) -> Package:
    workbook = workbook_path(archive) or _USUAL_WORKBOOK
    root, relations = _tree(archive, workbook), _relations(archive, workbook)
    sheets = [
        Sheet(sheet.attrib["name"], id_, *relations[id_], sheet.get("state") in (None, "visible"))
        for sheet in root.iterfind("{*}sheets/{*}sheet")
        for key, id_ in sheet.items()
        if key.endswith("}id") and id_
    ]
    if len({sheet.name for sheet in sheets}) < len(sheets):
        raise ValueError("two sheets have the same name")
    for sheet in sheets:
        if sheet.is_read and sheet.path not in archive:
            raise ValueError(f"sheet {quoted(sheet.name)} is absent")

    def part(kind: str) -> str | None:
        paths = [path for other, path in relations.values() if other == kind]
        return next((path for path in (*paths, f"xl/{kind}.xml") if path in archive), None)

    recalculate = any(
        settings.get("fullCalcOnLoad") in ("1", "true")
        or settings.get("calcCompleted") in ("0", "false")
        for settings in root.iterfind("{*}calcPr")
    )
    strings, styles = part("sharedStrings"), part("styles")
    return Package(archive, workbook, tuple(sheets), strings, styles, recalculate)


def _tree(archive: Archive, path: str) -> ElementTree.Element:
    if archive.size(path) > _LARGEST_TREE:
        raise InputError("has too many sheets or defined names; save the data as CSV")
    content = archive.read(path)
    if b"<!DOCTYPE" in content.replace(b"\0", b""):
        raise ValueError("its XML defines entities")
    return ElementTree.fromstring(content)


def _relations(archive: Archive, source: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part to which `source` refers, by the reference's id."""
    folder, name = posixpath.split(source)
    path = posixpath.join(folder, "_rels", f"{name}.rels")
    found = {}
    for relation in _tree(archive, path) if path in archive else ():
        target = posixpath.join("/", folder, relation.get("Target", "").replace("\\", "/"))
        target = posixpath.normpath(target).lstrip("/")
        kind = relation.get("Type", "").rpartition("/")[2]
        found[relation.get("Id", "")] = (kind, target if target in archive else unquote(target))
    return found


def usual_layout(package: Package) -> bytes:
    """The workbook zipped again as Excel lays it out, and with only the parts that were checked."""
    parts = {
        _USUAL_WORKBOOK: package.workbook,
        "xl/sharedStrings.xml": package.strings,
        "xl/styles.xml": package.styles,
    }
    relations = []
    for k, sheet in enumerate(package.sheets):
        kind = "worksheet" if sheet.kind == "worksheet" else "chartsheet"
        relations.append((sheet.relation, kind, f"{kind}s/sheet{k}.xml"))
        parts[f"xl/{kind}s/sheet{k}.xml"] = sheet.path if sheet.is_read else None
    stream = io.BytesIO()
    with ZipFile(stream, "w", ZIP_DEFLATED, compresslevel=1) as packed:
        packed.writestr("_rels/.rels", _rels([("rId1", "officeDocument", _USUAL_WORKBOOK)]))
        packed.writestr("xl/_rels/workbook.xml.rels", _rels(relations))
        for name, path in parts.items():
            if path is None:
                continue
            with packed.open(name, "w") as member:
                for k, block in enumerate(package.archive.blocks(path)):
                    # The library would reserve room for as many strings as are declared.
                    declares = k == 0 and path == package.strings
                    member.write(_DECLARED_COUNT.sub(b"", block, 1) if declares else block)
    return stream.getvalue()


def _rels(relations: list[tuple[str, str, str]]) -> bytes:
    root = ElementTree.Element("Relationships", xmlns=_RELATIONSHIPS)
    for id_, kind, target in relations:
        ElementTree.SubElement(root, "Relationship", Id=id_, Type=f"{_TYPES}/{kind}", Target=target)
    return ElementTree.tostring(root)
