"""The Trial menu, and the one place that decides which of its commands are open."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from mgst_desktop.window.kit.widgets import action
from mgst_desktop.window.monitor.commands import Commands
from mgst_desktop.window.open_trial import OpenTrial


class TrialMenu:
    """`do` acts on the trial file; the other commands change what `page` shows."""

    def __init__(
        self,
        page: QWidget,
        do: Commands,
        *,
        analyse: Callable[[], None],
        supplement: Callable[[], None],
        show_meeting: Callable[[], None],
        toggle_cover: Callable[[], None],
        copy_design: Callable[[], None],
    ) -> None:
        item = partial(action, page)
        self.analyse = item("&Analyse next look…", analyse, "Ctrl+L")
        self.supplement = item("Supplementar&y analysis…", supplement)
        self.recommend = item("Record a re&commendation…", do.recommend)
        self.sign = item("&Sign…", do.sign)
        self.void = item("V&oid the latest look…", do.void)
        self.closed = item("Save closed &report…", partial(do.save_report, "closed"), "Ctrl+P")
        self.coded = item(
            "Save closed report with arms as A and &B…", partial(do.save_report, "coded")
        )
        self.open_session = item(
            "Save open-sessio&n report…", partial(do.save_report, "open-session"), "Ctrl+Shift+P"
        )
        self.export = item("&Export for audit…", do.export, "Ctrl+E")
        self.results = item("Save the results as &JSON…", do.save_results)
        self.meeting = item("&Meeting view", show_meeting, "F5")
        self.hide = item("&Hide or show the results", toggle_cover, "Ctrl+B")
        self.verify = item("&Verify…", do.verify)
        self.reload = item("Read the &file again", do.reload, "Ctrl+R")
        self.passphrase = item("&Passphrase…", do.set_passphrase)
        self.amend = item("Amend the &design…", do.amend)
        self.copy_design = item("Copy the design to the s&tudio", copy_design)
        self.save_design = item("Save the design as TOM&L…", do.save_design)

    def items(self) -> list[QAction | None]:
        return [
            *(self.analyse, self.supplement, self.recommend, self.sign, self.void, None),
            *(self.closed, self.coded, self.open_session, self.export, self.results, None),
            *(self.meeting, self.hide, None),
            *(self.amend, self.copy_design, self.save_design, None),
            *(self.verify, self.reload, self.passphrase),
        ]

    def enable(self, opened: OpenTrial, at_rest: bool) -> None:
        """`at_rest` is false while a look is being taken in, or the results are hidden."""
        record, writable = opened.record, opened.writable
        issuing = (self.closed, self.coded, self.open_session, self.export, self.results)
        possible = {
            self.analyse: writable and record.phase == "running",
            self.supplement: writable and record.phase == "stopped",
            **dict.fromkeys(
                (self.recommend, self.sign, self.void), writable and bool(record.looks)
            ),
            **dict.fromkeys((self.amend, self.passphrase), writable),
            **dict.fromkeys((*issuing, self.meeting), opened.sound),
        }
        for item in filter(None, self.items()):
            item.setEnabled(item is self.hide or (at_rest and possible.get(item, True)))
