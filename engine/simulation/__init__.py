"""The whole procedure, run on simulated patients."""
