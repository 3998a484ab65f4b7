"""Choosing a predictor by replaying a log."""
