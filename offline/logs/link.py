"""A link log: which packets arrived."""

import math
from dataclasses import dataclass
from os import PathLike

import numpy as np

from ..progress import Progress, quiet

_MOST_OUTCOMES = 20_000_000


@dataclass(frozen=True)
class LinkLog:
    """`delivered` holds one outcome a packet, and `period` the seconds between packets where the log tells."""

    delivered: np.ndarray
    period: float | None = None
    notes: tuple[str, ...] = ()

    def packets_a_tick(self, period: float | None) -> float:
        """How many packets a tick of `period` seconds spans: exactly 1 unless both periods are known and differ."""
        if period is None or self.period is None or math.isclose(period, self.period, rel_tol=0.02):
            return 1.0
        return period / self.period

    def outcomes(self, period: float | None) -> np.ndarray:
        """The link's state in each tick of `period` seconds, for a replay."""
        stride, packets = self.packets_a_tick(period), self.delivered.size
        if stride == 1:
            return self.delivered
        if stride < 1:
            edges = np.minimum(np.ceil(np.arange(packets + 1) / stride), _MOST_OUTCOMES)
            return np.repeat(self.delivered, np.diff(edges).astype(np.intp))
        # One pass from each packet of the first tick, so that the packets between ticks are not wasted.
        passes = np.arange(min(int(stride), packets))[:, None] + np.arange(0, packets, stride).astype(np.intp)
        return self.delivered[passes[passes < packets]]


def read_link(path: str | PathLike[str], *, progress: Progress = quiet) -> LinkLog:
    """Read a plain CSV file whose last column is 0 or 1."""
    return LinkLog(np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)[:, -1] > 0)
