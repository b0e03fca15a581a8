"""The draft being edited, with its history, and whether it has been saved."""

from collections.abc import Callable, Mapping
from typing import Any

from mgst_desktop.studio import edits
from mgst_desktop.studio.documents import Document, to_document
from mgst_desktop.studio.draft import Draft, FieldId
from mgst_desktop.studio.notation import CHOICE, FLAG
from mgst_desktop.studio.outline import outline
from mgst_desktop.studio.review import Review, review


class Editor:
    """Calls each of `listeners` after any change. Typing in one field is one step to undo."""

    def __init__(self) -> None:
        self.listeners: list[Callable[[], object]] = []
        self.open(edits.NEW_DESIGN)

    @property
    def modified(self) -> bool:
        return self.document != self._saved

    @property
    def name(self) -> str:
        return self.draft.text("name").strip() or outline(self.draft).field(("name",)).default

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def open(self, document: Mapping[str, Any]) -> None:
        """Start afresh. If the document is refused, the draft stays as it was."""
        draft = edits.opened(document)
        self._past: list[Draft] = []
        self._future: list[Draft] = []
        self._saved = to_document(draft)
        self._show(draft, None)

    def mark_saved(self, document: Mapping[str, Any]) -> None:
        self._saved = dict(document)
        self._notify()

    def enter(self, field_id: FieldId, text: str) -> None:
        draft = edits.enter(self.draft, field_id, text)
        typing = outline(draft).field(field_id).notation not in (CHOICE, FLAG)
        if typing and field_id == self.edited and self._past:
            self._show(draft, field_id)
        else:
            self.change(draft, field_id)

    def change(self, draft: Draft, edited: FieldId | None = None) -> None:
        if draft != self.draft:
            self._past.append(self.draft)
            self._future.clear()
            self._show(draft, edited)

    def undo(self) -> None:
        self._step(self._past, self._future)

    def redo(self) -> None:
        self._step(self._future, self._past)

    def _step(self, source: list[Draft], target: list[Draft]) -> None:
        if source:
            target.append(self.draft)
            self._show(source.pop(), None)

    def _show(self, draft: Draft, edited: FieldId | None) -> None:
        self.draft, self.edited = draft, edited
        self.document: Document = to_document(draft)
        self.review: Review = review(draft, edited)
        self._notify()

    def _notify(self) -> None:
        for listener in self.listeners:
            listener()
