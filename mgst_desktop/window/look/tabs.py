"""The tabs that a look has."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from mgst_desktop.content.labels import term
from mgst_desktop.window.kit.content import content_sheet
from mgst_desktop.window.look import contents
from mgst_desktop.window.look.outlook import OutlookTab
from mgst_desktop.window.look.overview import Overview
from mgst_desktop.window.look.shown import Shown


def look_tabs(shown: Shown) -> dict[str, Callable[[], QWidget]]:
    tabs: dict[str, Callable[[], QWidget]] = {
        "Overview": partial(Overview, shown),
        "Boundaries": lambda: content_sheet(contents.boundaries(shown)),
    }
    if look := shown.look:
        tabs["Estimates"] = lambda: content_sheet(contents.estimates(shown, look))
        if look.inference.outlook:
            tabs[term("conditional_power").label] = partial(
                OutlookTab, shown, look.inference.outlook
            )
        tabs["Data"] = lambda: content_sheet(contents.data(look))
    return tabs
