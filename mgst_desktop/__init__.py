"""MGST: design and monitor clinical trials with several endpoints."""
