"""The former name of `LookView`, which the preview step still imports."""

from mgst_desktop.content.looks.view import LookView

Shown = LookView
