"""The receiver's side: the best guess at the signal in every tick."""

from . import fields as f
from . import packet as wire
from . import slots as s
from .policy import Policy
from .predictor import adopt, advance, clamp, prediction

NO_PACKET = -1
# A packet up to so many attempts behind the newest is late. In a silence of so many ticks the sensor's counter
# cannot come round to there, so no new packet is ever taken for a late one.
LATE_WINDOW = 128
LATE_TICKS = 8192


def is_late(state: list[int], head: int) -> bool:
    if head & wire.BOOT or not state[s.FLAGS] & s.HEARD:
        return False
    return (state[s.SEQUENCE] - head) & wire.SEQUENCE_MASK < LATE_WINDOW and state[s.AGE] < LATE_TICKS


def receive(policy: list[int], state: list[int], packet: bytes, size: int) -> int:
    """One tick, from a state that began as zeros. Returns the estimate, or MISSING."""
    state[s.FLAGS] &= ~s.REFUSED
    if state[s.AGE] <= s.AGE_MAX:
        state[s.AGE] += 1
    advance(policy, state)
    if size != NO_PACKET:
        if not wire.is_intact(policy, packet, size):
            state[s.FLAGS] |= s.REFUSED
        elif not is_late(state, wire.word_at(packet, 0)):
            head = wire.word_at(packet, 0)
            state[s.SEQUENCE] = head & wire.SEQUENCE_MASK
            state[s.AGE] = 0
            state[s.FLAGS] = s.HEARD if head & wire.FAILURE else s.HEARD | s.KNOWN
            adopt(policy, state, wire.reading_of(packet), wire.drift_of(policy, packet), wire.day_of(policy, packet))
    if state[s.FLAGS] & s.KNOWN:
        return clamp(prediction(policy, state), s.READING_MIN, s.READING_MAX)
    return s.MISSING


def _as_bytes(packet: bytes) -> bytes:
    """Any short sequence of byte values as bytes, and all else as none. `bytes(7)` alone would be seven zeros."""
    try:
        return bytes(list(packet)) if len(packet) <= wire.SIZE_MAX else b""
    except Exception:
        return b""


class Estimator:
    """Follows one sensor. Step it once a tick, whether or not a packet came."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self._state = [0] * s.SIZE

    def step(self, packet: bytes | None = None) -> int | None:
        """Take this tick's packet, or None. Returns counts, or None while the value is unknown. Never raises."""
        if packet is None:
            estimate = receive(self.policy.fields, self._state, b"", NO_PACKET)
        else:
            data = _as_bytes(packet)
            estimate = receive(self.policy.fields, self._state, data, len(data))
        return None if estimate == s.MISSING else estimate

    @property
    def age(self) -> int:
        """Ticks since the last accepted packet, or since the start."""
        return self._state[s.AGE]

    @property
    def stale(self) -> bool:
        """Whether a heartbeat is overdue."""
        return 0 < self.policy.fields[f.HEARTBEAT] < self._state[s.AGE]

    @property
    def refused(self) -> bool:
        """Whether this tick's packet was damaged or foreign."""
        return bool(self._state[s.FLAGS] & s.REFUSED)
