"""The use cases on a trial file, which the window, the commands and the Python API share."""
