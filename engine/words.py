"""The bits of English that messages and sentences in every layer share."""

import difflib
from collections.abc import Callable, Iterable, Sequence


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves the case of names and symbols alone."""
    return text[:1].upper() + text[1:]


def nearest(
    word: str, choices: Iterable[str], cutoff: float, fold: Callable[[str], str] = str.lower
) -> str | None:
    """The choice that `word` may be a slip for. They are compared in the form that `fold` gives."""
    by_fold = {fold(choice): choice for choice in choices}
    matches = difflib.get_close_matches(fold(word)[:200], by_fold, n=1, cutoff=cutoff)
    return by_fold[matches[0]] if matches else None
