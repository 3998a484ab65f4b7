"""Readings at the very edge of each threshold, which random traffic seldom meets in a table of large ones."""

import numpy as np

from ..runtime import ACKED, LOST, Policy, sensor
from ..runtime import fields as f
from ..runtime import slots as s
from ..runtime.packet import SIZE_MAX
from ..runtime.predictor import clamp, prediction
from .script import Delivery, script_of


class _Probe:
    """A new sensor whose readings are chosen by their distance from its threshold."""

    def __init__(self, fields: list[int]) -> None:
        self._fields, self._state = fields, [0] * s.SIZE
        self.readings: list[int] = []
        self.lost: list[int] = []
        sensor.start(fields, self._state, 0)
        self._step(fields[f.MEAN], ACKED)

    def _step(self, reading: int, outcome: int) -> bool:
        reading = clamp(reading, s.READING_MIN, s.READING_MAX)
        sent = sensor.step(self._fields, self._state, reading, bytearray(SIZE_MAX))
        sensor.report(self._fields, self._state, outcome)
        if sent and outcome == LOST:
            self.lost.append(len(self.readings))
        self.readings.append(reading)
        return bool(sent)

    def read(self, beyond: int, outcome: int = ACKED) -> bool:
        """Read so many counts beyond the threshold, on each side in turn. Returns whether that was sent."""
        fields, ahead = self._fields, list(self._state)
        sensor.take_in(fields, ahead, s.MISSING)
        error = max((sensor.threshold(fields, ahead, self._state[s.AGE]) << fields[f.TABLE_SHIFT]) + beyond, 0)
        return self._step(prediction(fields, ahead) + (error if len(self.readings) % 2 else -error), outcome)


def _probe(fields: list[int], age: int, after_loss: bool, ticks: int) -> np.ndarray:
    """Stay one count short of the threshold up to `age`, and reach it there. Stops after about `ticks`."""
    probe = _Probe(fields)
    while after_loss and len(probe.readings) < ticks and not probe.read(0, LOST):
        pass
    if not any(probe.read(-1) for _ in range(min(age, ticks))):
        probe.read(0)
    script = script_of(probe.readings)
    script["report"][probe.lost], script["delivery"][probe.lost] = LOST, Delivery.NOTHING
    return script


def threshold_edges(policy: Policy, most_ticks: int) -> np.ndarray:
    """Both sides of every entry of the table, from the youngest age on, as far as `most_ticks` allow."""
    fields, scripts, left = policy.fields, [script_of([], None)], most_ticks
    columns = range(fields[f.COLUMNS])
    firsts = [1 << column >> 1 for column in columns] if fields[f.FEATURES] & f.OCTAVES else list(columns)
    # The interval hides the first ages, and one more probe passes just under the last column.
    ages = sorted({max(age, fields[f.MIN_INTERVAL] - 1) for age in firsts})
    for age in [*ages, ages[-1] + 1]:
        for after_loss in (False, True):
            if left > 0:
                scripts.append(_probe(fields, age, after_loss, left))
                left -= len(scripts[-1])
    return np.concatenate(scripts)[:most_ticks]
