"""What drives every target, and what comes back: one fixed record a tick, as numpy arrays.

In a tick the event happens, the sensor steps and gets its report, and then the estimator steps.
`firmware/sendwhen_tick.c` and `drivers/sendwhen_tick.py` do that with the same bytes.
"""

from collections.abc import Collection
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from ..offline.simulation.kernels import DOWN, UP
from ..runtime import ACKED
from ..runtime.packet import SIZE_MAX
from ..runtime.slots import READING_MAX, READING_MIN

NO_READING = UNKNOWN = -(2**31)
NO_REPORT = 4  # a `report` beside the runtime's four outcomes


class Delivery(IntEnum):
    """What the estimator is given."""

    NOTHING = 0
    PACKET = 1  # this tick's, if there is one
    INTRUDER = 2  # the first `size` bytes of `intruder`


class Event(IntEnum):
    """What befalls the ends before the step or, with `WHILE_PENDING` added, between the step and the report."""

    NONE = 0
    START = 1  # a new sensor at tick `argument`, and a new estimator; a target's first tick must have this
    REBOOT = 2  # a new sensor at tick `argument`
    SET_TICK = 3  # to `argument`
    NEW_ESTIMATOR = 4
    SLEEP = 5  # save, lose the memory, restore
    DAMAGED_STATE = 6  # save, flip the bit that the low half of `argument` counts round to, and try to restore
    FOREIGN_STATE = 7  # save, mark it as another policy's, and try to restore
    HANDOVER = 8  # save, then a new sensor at tick `argument` that inherits


WHILE_PENDING = 0x80

TICK = np.dtype(
    [
        ("reading", "<i4"),
        ("report", "u1"),
        ("delivery", "u1"),
        ("event", "u1"),
        ("size", "u1"),
        ("argument", "<u4"),
        ("intruder", "u1", SIZE_MAX + 1),
    ]
)
# `packet` is padded with zeros. `saved` is a digest of the bytes that the tick's event saved.
RESULT = np.dtype(
    [
        ("estimate", "<i4"),
        ("stale", "u1"),
        ("refused", "u1"),
        ("size", "u1"),
        ("packet", "u1", SIZE_MAX),
        ("state_refused", "<u2"),
        ("saved", "<u4"),
    ]
)


def drop_events(script: np.ndarray, events: Collection[int]) -> None:
    """Take out these events in either form, or in the pending one alone where `WHILE_PENDING` is added to them."""
    dropped = np.isin(script["event"] % WHILE_PENDING, list(events)) | np.isin(script["event"], list(events))
    script["event"][dropped] = Event.NONE


def script_of(readings: ArrayLike, first_tick: int | None = 0) -> np.ndarray:
    """These readings over a perfect link, from new ends at `first_tick`; with None, the ends carry on."""
    readings = np.asarray(readings)
    script = np.zeros(len(readings), TICK)
    script["reading"], script["report"], script["delivery"] = readings, ACKED, Delivery.PACKET
    if first_tick is not None:
        script["event"][:1], script["argument"][:1] = Event.START, first_tick % 2**32
    return script


def traffic_script(values: np.ndarray, links: np.ndarray, loss: int, first_tick: int | None) -> np.ndarray:
    """From unrounded counts with NaN for failed readings, the link's states, and the report of a missing ACK."""
    counts = np.rint(np.clip(values, READING_MIN, READING_MAX))
    script = script_of(np.where(np.isnan(counts), NO_READING, counts), first_tick)
    script["report"][links != UP] = loss
    script["delivery"][links == DOWN] = Delivery.NOTHING
    return script


def intrude(script: np.ndarray, tick: int, data: bytes) -> None:
    """Hand the estimator `data` in this tick, in place of whatever the sensor sends."""
    script["delivery"][tick], script["size"][tick] = Delivery.INTRUDER, len(data)
    script["intruder"][tick] = list(data.ljust(SIZE_MAX + 1, b"\0"))


def packet_at(results: np.ndarray, tick: int) -> bytes:
    """What the sensor sent in this tick; empty if it was silent."""
    return results["packet"][tick, : results["size"][tick]].tobytes()
