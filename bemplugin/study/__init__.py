"""Sweeps, refinement, scheduling and stored results."""
