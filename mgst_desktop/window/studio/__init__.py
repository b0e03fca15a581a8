"""The design studio: the widgets that show `mgst_desktop.studio`."""
