"""The slow imports, which wait until the window shows and then run off the GUI thread."""

import threading
from collections.abc import Callable
from importlib import import_module
from typing import TypeVar

from PySide6.QtWidgets import QWidget

from engine.progress import Progress
from mgst_desktop.window.kit.worker import OnRefusal, Task, run_modal

T = TypeVar("T")

MODULES = (
    "engine.planning.plan",
    "mgst_desktop.trial.api",
    "mgst_desktop.data.patients.matching",
    "mgst_desktop.render.plots.drawing",
    "mgst_desktop.render.reports",
)

_loading = threading.Lock()  # two threads that import one package can each get half of it


def load(progress: Progress) -> None:
    with _loading:
        for place, name in enumerate(MODULES):
            progress(place / len(MODULES), "Loading the libraries")
            import_module(name)


def run_loaded(
    parent: QWidget,
    title: str,
    task: Task[T],
    on_result: Callable[[T], object],
    on_error: OnRefusal | None = None,
) -> None:
    """`run_modal`, for what can be asked for while the libraries are still loading."""

    def loaded(progress: Progress) -> T:
        load(progress)
        return task(progress)

    run_modal(parent, title, loaded, on_result, on_error)
