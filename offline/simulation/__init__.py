"""Running the integer runtime, compiled by numba, on a model or a log."""
