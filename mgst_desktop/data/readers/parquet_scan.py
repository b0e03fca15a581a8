"""The sizes that a Parquet file declares, read before its library allocates them.

The footer and the page headers are structs in Thrift's compact encoding, whose fields are numbered
in the format's parquet.thrift.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from engine.errors import InputError
from mgst_desktop.data.readers.limits import SEND_LESS, check_shape

_MAX_STEPS = 3_000_000
_BYTE_ARRAY, _REPEATED, _DELTA_BYTE_ARRAY, _DICTIONARY_PAGE = 6, 2, 7, 2

Struct = dict[int, Any]


class Sizes(NamedTuple):
    """`unpacked` is the bytes of all pages, and `longest_row` bounds those of one decoded row."""

    rows: int
    unpacked: int
    longest_row: int


def scan_parquet(content: bytes) -> Sizes:
    if not content.endswith(b"PAR1"):
        raise EOFError("it has no footer")
    reader = _Thrift(content)
    footer = reader.struct_at(len(content) - 8 - int.from_bytes(content[-8:-4], "little"))
    schema, rows, groups = footer[2], footer[3], footer.get(4, [])
    leaves = [element for element in schema[1:] if not element.get(5)]
    check_shape(rows, len(leaves), 0)
    if sum(group[3] for group in groups) != rows:
        raise ValueError("its row groups do not add up")
    if any(element.get(3) == _REPEATED for element in schema[1:]):
        raise InputError("has a column of lists; save it with one value in each cell")
    unpacked, longest = 0, [8 + max(leaf.get(2, 0), 0) for leaf in leaves]
    for group in groups:
        for k, chunk in enumerate(group[1]):
            for page in _pages(reader, chunk[3]):
                unpacked += page[2]
                if leaves[k].get(1) == _BYTE_ARRAY and _repeats_strings(page):
                    longest[k] = max(longest[k], page[2])
    return Sizes(rows, unpacked, max(sum(longest), 1))


def _pages(reader: "_Thrift", chunk: Struct) -> Iterator[Struct]:
    position = chunk.get(11) or chunk[9]  # the dictionary, if there is one, comes first
    end = position + chunk[7]
    while position < end:
        page = reader.struct_at(position)
        if min(page[2], page[3]) < 0:
            raise ValueError("a page has a negative size")
        for details in (5, 7, 8):
            check_shape(page.get(details, {}).get(1, 0), 0, 0)
        position = reader.position + page[3]
        yield page


def _repeats_strings(page: Struct) -> bool:
    encoding = page.get(5, {}).get(2) or page.get(8, {}).get(4)
    return page[1] == _DICTIONARY_PAGE or encoding == _DELTA_BYTE_ARRAY


class _Thrift:
    """Gives integers, lists and structs, and passes over the rest."""

    def __init__(self, content: bytes) -> None:
        self.position = 0
        self._content = content
        self._steps = 0

    def struct_at(self, position: int) -> Struct:
        if position < 0:
            raise ValueError("it points outside itself")
        self.position = position
        fields: Struct = {}
        number = 0
        while header := self._byte():
            number = number + (header >> 4) if header >> 4 else self._integer()
            fields[number] = self._value(header & 15)
        return fields

    def _value(self, kind: int) -> Any:
        self._steps += 1
        if self._steps > _MAX_STEPS:
            raise InputError(f"is stored in too many pieces; {SEND_LESS}")
        match kind:
            case 1 | 2:  # true or false, with no bytes of its own
                return None
            case 3:
                return self._byte()
            case 4 | 5 | 6:
                return self._integer()
            case 7 | 8:  # a double, or a string
                size = 8 if kind == 7 else self._unsigned()
                self.position += size
                return None
            case 9 | 10:
                header = self._byte()
                count = header >> 4 if header >> 4 < 15 else self._unsigned()
                element = max(header & 15, 3)  # in a list, true or false takes a byte
                return [self._value(element) for _ in range(count)]
            case 12:
                return self.struct_at(self.position)
        raise ValueError("its metadata cannot be read")

    def _byte(self) -> int:
        self.position += 1
        return self._content[self.position - 1]

    def _unsigned(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise ValueError("its metadata cannot be read")

    def _integer(self) -> int:
        value = self._unsigned()
        return (value >> 1) ^ -(value & 1)
