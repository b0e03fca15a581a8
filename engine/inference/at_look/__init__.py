"""Inference at a look, and after the trial has stopped."""
