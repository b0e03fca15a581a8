"""Bytes and text on disk, read and written safely. Nothing here knows of trials."""
