"""Monitoring a locked trial: its looks, and what can be done to its record."""
