"""A run as CSV, one row a tick."""

from typing import TextIO

import numpy as np

from ..offline.simulation.kernels import ACK_LOST, DOWN, UP
from .script import UNKNOWN, packet_at

_OUTCOMES = {DOWN: "lost", UP: "acked", ACK_LOST: "ack_lost"}


class Trace:
    """A `Watch` that writes rows. `payload` holds only what arrived, so the file is also a receiver's log.

    `time` is in UTC where the run has a `start`, else in seconds from the first row, or in ticks without a period.
    """

    def __init__(
        self, file: TextIO, resolution: float, period: float | None, start: float | None, payloads: bool = True
    ) -> None:
        self._payloads = payloads
        self._file, self._resolution, self._period, self._start, self._rows = file, resolution, period, start, 0
        file.write("time,value,estimate,attempt,outcome,payload\n")

    def _times(self, count: int) -> list[str]:
        period = self._period or 1
        seconds = (self._rows + np.arange(count)) * period
        if self._start is None:
            return [f"{second:.15g}" for second in seconds]
        unit, scale = ("s", 1) if period % 1 == self._start % 1 == 0 else ("us", 1e6)
        moments = np.rint((self._start + seconds) * scale).astype(np.int64).astype(f"datetime64[{unit}]")
        return np.datetime_as_string(moments, timezone="UTC").tolist()

    def __call__(self, values: np.ndarray, links: np.ndarray, results: np.ndarray) -> None:
        columns = self._times(values.size), values.tolist(), results["estimate"].tolist(), results["size"].tolist()
        for row, (time, counts, estimate, size) in enumerate(zip(*columns, strict=True)):
            value = f"{counts * self._resolution:.14g}" if counts == counts else ""
            guess = "" if estimate == UNKNOWN else f"{estimate * self._resolution:.14g}"
            payload = packet_at(results, row).hex() if size and links[row] != DOWN and self._payloads else ""
            self._file.write(
                f"{time},{value},{guess},{int(size > 0)},{_OUTCOMES[links[row]] if size else ''},{payload}\n"
            )
        self._rows += values.size
