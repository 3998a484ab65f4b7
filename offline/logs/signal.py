"""A signal log: one series of readings on a regular tick."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np

from ..progress import Progress, quiet


@dataclass(frozen=True)
class SignalLog:
    """Readings on a regular tick.

    `values` is NaN where a reading is missing, but never at either end. Very long gaps are shortened by whole days.
    `period` is in seconds, and `start` is the Unix time of `values[0]`; each is None where the log does not tell.
    `timezone` is the zone assumed for times that name none, and None where none had to be assumed.
    `readings` and `dropped` count the rows with and without a usable reading, before they were put on the tick.
    """

    values: np.ndarray
    period: float | None = None
    start: float | None = None
    name: str = "value"
    unit: str = ""
    timezone: str | None = None
    readings: int = 0
    dropped: int = 0
    notes: tuple[str, ...] = ()


def read_signal(
    path: str | PathLike[str],
    *,
    column: str | None = None,
    missing: Sequence[str | float] = (),
    period: float | None = None,
    timezone: str | None = None,
    progress: Progress = quiet,
) -> SignalLog:
    """Read a plain CSV file of evenly spaced times and values."""
    import pandas as pd

    table = pd.read_csv(path)
    values = table[column or table.columns[-1]].to_numpy(float)
    first, second = (pd.Timestamp(text).timestamp() for text in table[table.columns[0]][:2])
    return SignalLog(values, second - first, first, column or str(table.columns[-1]), "", "UTC", values.size)
