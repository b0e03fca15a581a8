"""Exporting a trial's record, and verifying a trial file or an export."""
