"""A look's tabs: one for each that `content.looks.sections` has something to put in."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from mgst_desktop.content.looks import sections
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.window.kit.content import content_sheet
from mgst_desktop.window.look.outlook import OutlookTab
from mgst_desktop.window.look.overview import Overview


def look_tabs(view: LookView) -> dict[str, Callable[[], QWidget]]:
    tabs: dict[str, Callable[[], QWidget]] = {}
    for title in sections.tab_titles():
        content = sections.tab_content(view, title)
        if title == sections.OVERVIEW:
            tabs[title] = partial(Overview, view, content)
        elif title == sections.OUTLOOK and content and (outlook := view.look.inference.outlook):
            tabs[title] = partial(OutlookTab, view, outlook, content)
        elif content:
            tabs[title] = partial(content_sheet, content)
    return tabs
