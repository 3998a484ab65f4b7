"""How the learners' kernels are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit


def kernel(function: Callable[..., Any], signature: Any = None) -> Callable[..., Any]:
    """Compile a function that can also be passed as a pointer, and cache it if any cache folder can be written.

    A learner that diverges divides by zero or overflows. That must give NaN for the verdict to find, not raise.
    """
    try:
        return njit(signature, cache=True, error_model="numpy")(function)
    except RuntimeError:
        return njit(signature, error_model="numpy")(function)
