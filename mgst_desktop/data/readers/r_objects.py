"""R's serialised objects, parsed by `rdata` within limits. Nothing in them is evaluated."""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from rdata.parser import CharFlags, RObject, RObjectType
from rdata.parser._xdr import ParserXDR

from engine.errors import InputError
from mgst_desktop.data.readers.limits import Allowance, check_shape
from mgst_desktop.files.text import WINDOWS_CODE_PAGE, unmarked_encoding

_MAX_OBJECTS = 200_000
_TWO_INTEGERS = struct.Struct(">ii")
_LEVELS_SHIFT = 12  # where an object's header keeps the flags of a string's encoding


class Parser(ParserXDR):
    """Gives a character vector as plain strings, None for NA, at a fraction of the memory."""

    def __init__(self, data: memoryview, code_page: str | None) -> None:
        super().__init__(data, expand_altrep=False, altrep_constructor_dict={})
        self._code_page = code_page
        self._objects = 0
        self._strings = Allowance()

    def parse_R_object(self, *arguments: Any, **options: Any) -> RObject:
        self._count(1)
        return super().parse_R_object(*arguments, **options)

    def parse_string(self, length: int) -> bytes:
        text = self.file.read(max(length, 0))
        if len(text) != length:
            raise EOFError("a string is incomplete")
        return text

    def _text(self, raw: bytes, flags: int) -> str:
        if flags & CharFlags.LATIN1:
            return raw.decode(WINDOWS_CODE_PAGE, "backslashreplace")  # as R itself reads Latin-1
        marked = flags & (CharFlags.UTF8 | CharFlags.ASCII)
        encoding = "utf-8" if marked else unmarked_encoding(raw, self._code_page)
        return raw.decode(encoding, "backslashreplace")

    def _count(self, objects: int) -> None:
        self._objects += max(objects, 0)
        if self._objects > _MAX_OBJECTS:
            raise InputError(
                f"holds more than {_MAX_OBJECTS:,} R objects, which is the limit; save only the "
                "data frames"
            )

    def _peek(self) -> tuple[int, int]:
        ahead = self.file.read(8)
        self.file.seek(-len(ahead), 1)
        return _TWO_INTEGERS.unpack(ahead.ljust(8, b"\0"))

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        values = super()._parse_array_values(dtype, max(length, 0))
        if len(values) != length:
            raise EOFError("a vector is incomplete")
        return values

    def _parse_bytecode(self, reference_list: Any, bytecode_rep_list: Any = None) -> Any:
        if bytecode_rep_list is None:
            self._count(self._peek()[0])  # a list of this length is about to be allocated
        return super()._parse_bytecode(reference_list, bytecode_rep_list)

    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> Any:
        length, first = self._peek()
        if length <= 0 or first & 0xFF != RObjectType.CHAR.value:
            return super()._parse_vector_value(reference_list, bytecode_rep_list)
        check_shape(self.parse_int(), 0, 0)
        self._strings.keep(length)
        pool: dict[tuple[int, bytes], str] = {}
        strings: list[str | None] = []
        for _ in range(length):
            header, size = _TWO_INTEGERS.unpack(self.file.read(8))
            if header & 0xFFF != RObjectType.CHAR.value:
                raise ValueError("a character vector holds something else")
            if size == -1:
                strings.append(None)
                continue
            key = (header >> _LEVELS_SHIFT, self.parse_string(size))
            if key not in pool:
                pool[key] = self._text(key[1], key[0])
            strings.append(pool[key])
        return strings


class Value(NamedTuple):
    """An object, with the compact forms of vectors (ALTREP) expanded when they are asked for."""

    node: RObject

    @property
    def attributes(self) -> dict[str, "Value"]:
        compact = self.node.info.type is RObjectType.ALTREP
        return dict(named_items(self.node.value[2] if compact else self.node.attributes))

    @property
    def is_text(self) -> bool:
        if self.node.info.type is RObjectType.ALTREP:
            return _symbol(self.node.value[0].value[0]) in ("deferred_string", "wrap_string")
        return self.node.info.type is RObjectType.STR

    def strings(self, attribute: str) -> list[str]:
        """An attribute that should be a character vector, with "" for NA."""
        found = self.attributes.get(attribute)
        values = found.vector() if found else None
        return [v or "" for v in values] if isinstance(values, list) else []

    def children(self) -> list["Value"] | None:
        """The elements, if this is a list."""
        return list(map(Value, self.node.value)) if self.node.info.type is RObjectType.VEC else None

    def vector(self) -> Any:
        """An array, masked where integers or logicals are NA; a list of strings; or else None."""
        kind = self.node.info.type
        if kind is RObjectType.ALTREP:
            return self._expanded()
        atomic = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)
        return self.node.value if kind in atomic else None

    def _expanded(self) -> Any:
        description, state, _ = self.node.value
        form = _symbol(description.value[0])
        if form in ("compact_intseq", "compact_realseq"):
            length, first, step = state.value.tolist()
            check_shape(int(length), 0, 0)
            return first + step * np.arange(int(length))
        if form.startswith("wrap_"):
            return Value(state.value[0]).vector()
        if form == "deferred_string":  # as.character() of numbers
            numbers = Value(state.value[0]).vector().tolist()
            return [None if v is None or v != v else f"{v:.15g}" for v in numbers]
        return None


def named_items(pairs: RObject | None) -> Iterator[tuple[str, Value]]:
    """The entries of a pairlist, which is how attributes and a workspace are stored."""
    while pairs is not None and pairs.info.type is RObjectType.LIST:
        value, rest = pairs.value
        yield _symbol(pairs.tag) if pairs.tag else "", Value(value)
        pairs = rest


def _symbol(node: RObject) -> str:
    return (node.referenced_object or node).value.value.decode(errors="backslashreplace")
