"""Widgets and services that every screen shares."""
