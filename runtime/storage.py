"""A sensor's state as bytes, for deep sleep."""

import struct

from . import fields as f
from . import slots as s
from .checksum import is_sealed, seal
from .policy import Policy

VERSION = 1
_BASIC = "<BIiiIIHHBBBB"  # version, the policy's checksum, and the slots up to GAIN
_FULL = _BASIC + "iiiiiHH"


def pack(policy: Policy, state: list[int]) -> bytes:
    if policy.fields[f.FEATURES] & f.EXTRAS:
        return seal(struct.pack(_FULL, VERSION, policy.checksum, *state))
    return seal(struct.pack(_BASIC, VERSION, policy.checksum, *state[: s.CENTRE]))


def unpack_any(saved: bytes) -> tuple[int, list[int]]:
    """The checksum of the policy that saved these bytes, and the state."""
    saved = bytes(saved)
    if not is_sealed(saved):
        raise ValueError("the saved state is damaged: its checksum does not match")
    for layout in (_BASIC, _FULL):
        if saved[0] == VERSION and len(saved) == struct.calcsize(layout) + 4:
            values = list(struct.unpack_from(layout, saved))
            return values[1], values[2:] + [0] * (s.SIZE + 2 - len(values))
    raise ValueError("the saved state has a format that this runtime does not read")


def _is_sound(policy: list[int], state: list[int]) -> bool:
    return (
        abs(state[s.LEVEL]) <= s.LEVEL_MAX
        and (s.READING_MIN <= state[s.READING] <= s.READING_MAX or state[s.READING] == s.MISSING)
        and state[s.AGE] <= s.AGE_MAX
        and state[s.CREDIT] < max(policy[f.REFILL_TICKS], 1)
        and (policy[f.FEATURES] & f.PROFILE != 0 or not state[s.FLAGS] & s.MOVED)
        and state[s.CARRY] >> max(policy[f.DECAY_SHIFT], 0) == 0
        and state[s.GAIN] <= 63
        and abs(state[s.CENTRE]) <= s.READING_MAX
        and abs(state[s.RESERVE]) <= s.RESERVE_MAX
        and max(abs(state[s.FAST]), abs(state[s.SLOW])) <= s.SUM_MAX
        and 0 <= state[s.GAIN_SUM] < 64 << policy[f.GAIN_SHIFT]
        and max(state[s.CLOCK], state[s.PHASE]) < max(policy[f.DAY], 1)
    )


def unpack(policy: Policy, saved: bytes) -> list[int]:
    checksum, state = unpack_any(saved)
    size = struct.calcsize(_FULL if policy.fields[f.FEATURES] & f.EXTRAS else _BASIC) + 4
    if checksum != policy.checksum or len(saved) != size:
        raise ValueError("the state was saved under another policy; start a new Sensor and call inherit()")
    if not _is_sound(policy.fields, state):
        raise ValueError("the saved state has a value out of range")
    return state
