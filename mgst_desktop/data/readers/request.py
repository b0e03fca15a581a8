"""What a reader is asked for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mgst_desktop.files.text import fold


@dataclass(frozen=True)
class Request:
    """`names` help to find the header, and are the only columns kept unless `every_column`.

    `code_page` is for text that is not Unicode.
    """

    names: Sequence[str] = ()
    every_column: bool = False
    code_page: str | None = None

    def matches(self, cells: Iterable[str]) -> int:
        """How many of the names stand in a row."""
        return len(set(map(fold, self.names)) & set(map(fold, cells)))

    def positions(self, header: Sequence[str]) -> list[int]:
        wanted = set(map(fold, header if self.every_column else self.names))
        return [k for k, name in enumerate(header) if name and fold(name) in wanted]
