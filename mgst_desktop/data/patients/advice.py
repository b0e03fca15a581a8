"""What to say when a column or a value is not found.

A near spelling is often another variable: SAFFL for FASFL, TRT01A for TRT01P, Week 2 for Week 24.
Taking such a hint would change the analysis without another word, so it is not given.
"""

import re
from collections.abc import Iterable, Sequence

from engine.errors import InputError
from mgst_desktop.data.cells.table import Table
from mgst_desktop.files.text import fold, nearest, quoted, quoted_list

_FLAG = re.compile(r"\w+(fl|fn)|.*flag.*|itt|mitt|fas|saf|pps?")
_TREATMENT = re.compile(r"(trt|tr)\d*[ap]g?\d*n?|(act)?arm(cd)?")
_LONGEST_CODE = 8


def is_flag(name: str) -> bool:
    return bool(_FLAG.fullmatch(fold(name)))


def column_hint(name: str, headers: Iterable[str]) -> str:
    known = list(dict.fromkeys(filter(None, headers)))
    if is_flag(name):
        return "add the file that holds this flag, such as ADSL, since no other can stand in for it"
    match = nearest(name, known)
    if not match or is_flag(match) or _numbered_apart(name, match):
        return _choices(known)
    both_arms = all(_TREATMENT.fullmatch(fold(one)) for one in (name, match))
    return _choices(known) if both_arms else f"did you mean {quoted(match)}?"


def value_hint(value: str, found: Iterable[str]) -> str:
    """Short codes, such as ALT and AST, are taken for a slip only if their letters are the same."""
    known, short = list(found), len(value) <= _LONGEST_CODE
    match = nearest(value, known, cutoff=0.6 if short else 0.9)
    if not match or _numbered_apart(value, match):
        return _choices(known)
    another = short and sorted(fold(value)) != sorted(fold(match))
    return _choices(known) if another else f"did you mean {quoted(match)}?"


def missing_column(name: str, tables: Sequence[Table]) -> InputError:
    hint = column_hint(name, (heading for table in tables for heading in table.header))
    if len(tables) == 1:
        return tables[0].refusal(f"has no column {quoted(name)}; {hint}")
    names = " or ".join(table.name for table in tables[:5])
    return InputError(f"there is no column {quoted(name)} in {names}; {hint}")


def _numbered_apart(first: str, second: str) -> bool:
    ours, theirs = ([int(n) for n in re.findall(r"[0-9]+", text)] for text in (first, second))
    return bool(ours and theirs) and ours != theirs


def _choices(known: Sequence[str]) -> str:
    return f"the choices are {quoted_list(known, 20)}" if known else "there are none"
