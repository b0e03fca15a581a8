"""One look on the screen, whether it is recorded or only previewed."""
