"""Use cases that study a design before any patient is seen."""
