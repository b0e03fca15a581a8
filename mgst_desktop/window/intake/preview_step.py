"""The second step of a look: its result, before it is recorded."""

from PySide6.QtWidgets import QWidget

from mgst_desktop.content import sentences
from mgst_desktop.content.looks import inference, sections
from mgst_desktop.content.looks.trial import supplement_sections
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.record.views import Preview, SupplementPreview
from mgst_desktop.window.kit.content import block_widget, content_sheet
from mgst_desktop.window.kit.layouts import column
from mgst_desktop.window.kit.tabs import LazyTabs
from mgst_desktop.window.look.tabs import look_tabs


class PreviewStep(QWidget):
    """It opens on the data and the warnings: they are what must be checked before recording."""

    def __init__(self, preview: Preview | SupplementPreview) -> None:
        super().__init__()
        self.preview = preview
        if isinstance(preview, SupplementPreview):
            self.setLayout(column(content_sheet(supplement_sections(preview))))
            return
        look, view = preview.look, LookView.of(preview.record, preview.look)
        self.tabs = LazyTabs()
        verdict = block_widget(sentences.verdict(look.design, look.result))
        self.setLayout(column(verdict, self.tabs, spacing=6))
        others = {title: build for title, build in look_tabs(view).items() if title != "Data"}
        checks = [*inference.all_notices(look), *sections.tab_content(view, sections.DATA)]
        self.tabs.set_tabs({"Data": lambda: content_sheet(checks), **others})
