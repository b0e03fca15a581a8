"""Progress reports. A callback cancels the computation by raising `Cancelled`."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Receives the share done, from 0 to 1, and a few words on the current step."""


def silent(done: float, step: str) -> None:
    """The callback for callers who do not watch."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The callback for a part of the work that runs from `start` to `end` of the whole."""
    return lambda done, step: progress(start + (end - start) * done, step)


def nth_portion(progress: Progress, index: int, count: int) -> Progress:
    """The callback for one of `count` equal parts of the work, counted from 0."""
    return portion(progress, index / count, (index + 1) / count)
