"""Optimal thresholds, and the exact figures of any thresholds."""
