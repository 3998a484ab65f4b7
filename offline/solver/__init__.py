"""Optimal thresholds, and the exact figures of any thresholds."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .solution import SOLVERS, Solution

if TYPE_CHECKING:
    from .evaluation import evaluate
    from .goals import solve_for
    from .optimum import solve

__all__ = ["SOLVERS", "Solution", "evaluate", "solve", "solve_for"]

_MODULES = {"evaluate": ".evaluation", "solve": ".optimum", "solve_for": ".goals"}


def __getattr__(name: str) -> Any:
    # These load numba, which takes longer than `sendwhen --help` may.
    if name in _MODULES:
        return getattr(import_module(_MODULES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
