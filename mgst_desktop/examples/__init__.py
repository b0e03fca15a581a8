"""Example trials with simulated patients."""
