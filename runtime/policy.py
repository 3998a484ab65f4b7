"""Reading and checking `policy.bin`."""

import struct

from . import fields as f
from . import slots as s
from .checksum import is_sealed


def pace_count(policy: list[int]) -> int:
    return ((policy[f.BURST] - 1) >> policy[f.PACE_SHIFT]) + 1 if policy[f.FEATURES] & f.BUDGET else 0


def _sum_fits(policy: list[int], weight: int, shift: int) -> bool:
    return policy[shift] <= 15 and abs(policy[weight]) * policy[f.STEP_LIMIT] < s.SUM_MAX >> policy[shift]


def _settings_are_sound(policy: list[int]) -> bool:
    """The bounds under which no step can overflow 32 bits or read outside a table."""
    features = policy[f.FEATURES]
    basics = (
        features < 128
        and s.READING_MIN <= policy[f.MEAN] <= s.READING_MAX
        and policy[f.DECAY] <= 32768
        and (-8 if features & f.GROWING else 0) <= policy[f.DECAY_SHIFT] <= 8
        and policy[f.TABLE_SHIFT] <= 15
        and 1 <= policy[f.COLUMNS] <= 8192
        and max(policy[f.RETRY_AGE], policy[f.HEARTBEAT]) <= s.AGE_MAX
        and 1 <= policy[f.MIN_INTERVAL] <= s.AGE_MAX
        and policy[f.STEP_LIMIT] <= 32767
    )
    budget = not features & f.BUDGET or (
        1 <= policy[f.REFILL] <= policy[f.REFILL_TICKS] <= 1 << 28
        and policy[f.BURST] >= 1
        and policy[f.PACE_SHIFT] <= 15
        and pace_count(policy) <= 256
    )
    drift = not features & f.DRIFT or (
        _sum_fits(policy, f.FAST_WEIGHT, f.FAST_SHIFT)
        and _sum_fits(policy, f.SLOW_WEIGHT, f.SLOW_SHIFT)
        and policy[f.RELEASE_SHIFT] <= 15
        and policy[f.DRIFT_SHIFT] <= 11
    )
    profile = not features & f.PROFILE or (
        1 <= policy[f.STRIDE] < policy[f.DAY]
        and 1 <= policy[f.POINTS] <= 96
        and policy[f.PROFILE_SHIFT] <= 21
        and abs(policy[f.MEAN]) + (0x200000 >> policy[f.PROFILE_SHIFT]) <= s.READING_MAX
        and policy[f.GAIN_WEIGHT] <= 63
        and policy[f.GAIN_LEAK] <= 23
        and 1 <= policy[f.GAIN_SHIFT] <= 23
    )
    return basics and budget and drift and profile


def derive(policy: list[int]) -> None:
    """Check the stored settings, and fill in those that follow from them."""
    if not _settings_are_sound(policy):
        raise ValueError("the policy has a setting out of range")
    features = policy[f.FEATURES]
    policy[f.PACE_AT] = f.TABLE_AT + 2 * policy[f.COLUMNS]
    policy[f.POINTS_AT] = policy[f.PACE_AT] + pace_count(policy)
    policy[f.PACKET_SIZE] = 7 + (2 if features & f.DRIFT else 0) + (2 if features & f.PROFILE else 0)
    if features & f.PROFILE:
        policy[f.POINT_STRIDE] = (policy[f.POINTS] << 22) // policy[f.DAY]
        while (policy[f.DAY] - 1) >> policy[f.PHASE_SHIFT] > 1023:
            policy[f.PHASE_SHIFT] += 1


class _Reader:
    def __init__(self, body: bytes) -> None:
        self.body = body
        self.at = 0

    def take(self, layout: str) -> tuple:
        start, self.at = self.at, self.at + struct.calcsize(layout)
        if self.at > len(self.body):
            raise ValueError("the policy is shorter than its settings call for")
        return struct.unpack_from(layout, self.body, start)


class Policy:
    """A compiled policy, from the bytes of `policy.bin`. Raises ValueError if they are damaged or too new.

    `resolution` is the size of a count in the signal's units, and `period` the seconds in a tick, or None.
    `needs_clock` says whether it has a daily profile.
    """

    def __init__(self, blob: bytes) -> None:
        blob = bytes(blob)
        if len(blob) < 3 or blob[:2] != f.MAGIC:
            raise ValueError("these bytes are not a sendwhen policy")
        if blob[2] > f.VERSION:
            raise ValueError(f"the policy has format {blob[2]}, and this runtime reads up to {f.VERSION}; update it")
        if blob[2] == 0 or not is_sealed(blob):
            raise ValueError("the policy is damaged: its checksum does not match")
        reader = _Reader(blob[:-4])
        _, _, features, resolution, period = reader.take(f.HEADER)
        policy = [0] * f.TABLE_AT
        policy[f.FEATURES] = features
        policy[f.MIN_INTERVAL] = 1
        for feature, layout, first in f.SECTIONS:
            if not feature or features & feature:
                for offset, value in enumerate(reader.take(layout)):
                    policy[first + offset] = value
        derive(policy)
        policy.extend(reader.take(f"<{policy[f.POINTS_AT] - f.TABLE_AT}H"))
        if features & f.PROFILE:
            policy.extend(reader.take(f"<{policy[f.POINTS] + 1}b"))
        if reader.at != len(reader.body):
            raise ValueError("the policy is longer than its settings call for")
        if any(pace >= 16384 for pace in policy[policy[f.PACE_AT] : policy[f.POINTS_AT]]):
            raise ValueError("the policy has a setting out of range")
        self.checksum: int = struct.unpack("<I", blob[-4:])[0]
        policy[f.TAG] = self.checksum & 0xFFFF
        self.fields = policy
        self.resolution: float = resolution
        self.period: float | None = period or None
        self.needs_clock = bool(features & f.PROFILE)
