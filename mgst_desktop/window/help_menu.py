"""The Help menu: a short guide, the keys, qualification and the paper's tables."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QWidget

from engine.progress import Progress
from mgst_desktop.content.blocks import Column, Facts, Paragraph, Section, Table
from mgst_desktop.version import __version__
from mgst_desktop.window import identity
from mgst_desktop.window.kit import dialogs, settings
from mgst_desktop.window.kit.forms import Choice, FormDialog
from mgst_desktop.window.kit.results import show_content
from mgst_desktop.window.kit.widgets import action
from mgst_desktop.window.libraries import run_loaded

if TYPE_CHECKING:
    from mgst_desktop.record.views import Paper

STEPS = (
    (
        "1. Design",
        "File ▸ New design opens the studio. Enter the endpoints, the statistic and the looks; "
        "the sample size and the boundaries follow as you type.",
    ),
    ("2. Lock", "Locking writes the trial file. From the first look on, the test cannot change."),
    (
        "3. Analyse",
        "At each look, load the cumulative data, or type estimates from an outside model. Check "
        "the columns, then preview. A preview unblinds, so it is logged.",
    ),
    ("4. Record", "Confirm to record the look. One that was recorded in error can be voided."),
    (
        "5. Meet",
        "Save the closed report for the committee and the open-session report for everyone else, "
        "or page through the meeting view. Then record the recommendation, and sign.",
    ),
)
OTHER_KEYS = (
    ("Copy the selected cells of a table", "Ctrl+C"),
    ("Meeting view: next and previous page", "→ and ←"),
    ("Meeting view: next and previous section", "Shift+→ and Shift+←"),
    ("Meeting view: hide or show everything unblinded", "B"),
    ("Meeting view: leave", "Esc"),
)
QUICK_REPLICATES = 100_000


def fill(menu: QMenu, window: QWidget) -> None:
    for text, command, shortcut in (
        ("&Getting started", show_guide, "F1"),
        ("&Keyboard shortcuts", show_keys, ""),
        ("&Qualify this installation…", qualify, ""),
        ("Reproduce the &paper's tables…", reproduce, ""),
        ("&About MGST", show_about, ""),
    ):
        menu.addAction(action(window, text, partial(command, window), shortcut))
    for place in (2, 5):
        menu.insertSeparator(menu.actions()[place])


def show_guide(window: QWidget) -> None:
    hint = "Rest the pointer on any field or column heading for its meaning."
    guide = Section("From a design to the meeting", (Facts(STEPS), Paragraph(hint, minor=True)))
    show_content(window, "Getting started", [guide], letters=90)


def show_keys(window: QWidget) -> None:
    native = QKeySequence.SequenceFormat.NativeText
    rows = [
        (item.text().replace("&", "").rstrip("…"), item.shortcut().toString(native))
        for item in window.findChildren(QAction)
        if not item.shortcut().isEmpty()
    ]
    columns = (Column("Command", numeric=False), Column("Key", numeric=False))
    table = Table("On this screen", columns, (*rows, *OTHER_KEYS))
    show_content(window, "Keyboard shortcuts", [table], letters=80)


def show_about(window: QWidget) -> None:
    from mgst_desktop.trial.software import software_versions

    method = (
        "Multivariate group sequential tests for global summary statistics, after Burdon and "
        "Jaki. MGST makes no use of the network."
    )
    facts = Facts(tuple(software_versions().items()))
    about = Section(f"MGST {__version__}", (Paragraph(method), facts))
    show_content(window, "About MGST", [about], letters=80)


def qualify(window: QWidget) -> None:
    title, user = "Save the qualification report", identity.user()
    path = dialogs.save_path(window, title, "MGST qualification.pdf", dialogs.PDF_FILTER)
    if path is not None:
        run_loaded(
            window,
            "Running the reference cases",
            partial(_qualification, path, user, settings.paper()),
            lambda content: show_content(window, "Qualification", content, path, letters=130),
        )


def _qualification(
    path: Path, user: str | None, paper: "Paper", progress: Progress
) -> tuple[Section, ...]:
    from mgst_desktop.qualification.report import qualification_sections
    from mgst_desktop.qualification.run import qualify

    return qualification_sections(qualify(path, user=user, paper=paper, progress=progress))


def reproduce(window: QWidget) -> None:
    explanation = (
        "Each table of Burdon and Jaki's paper is computed again and shown beside the printed "
        "values. The Monte Carlo rows take most of the time."
    )
    dialog = FormDialog(window, "Reproduce the paper's tables", explanation, "Reproduce")
    quick = f"At most {QUICK_REPLICATES:,} (quicker)"
    replicates = Choice({QUICK_REPLICATES: quick, None: "As many as in the paper"})
    dialog.add("Replicates", replicates, "The number of trials simulated for a Monte Carlo row.")
    if dialog.ask():
        run_loaded(
            window,
            "Reproducing the paper's tables",
            partial(_reproduction, replicates.value()),
            lambda content: show_content(window, "The paper's tables", content, letters=170),
        )


def _reproduction(replicates: Any, progress: Progress) -> tuple[Section, ...]:
    from mgst_desktop.content.design.paper import reproduction_sections
    from mgst_desktop.studies.paper.tables import reproduce_paper

    return reproduction_sections(reproduce_paper(replicates=replicates, progress=progress))
