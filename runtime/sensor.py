"""The sensor's side: whether to attempt in this tick, and what an attempt's outcome changes."""

from . import fields as f
from . import packet as wire
from . import slots as s
from . import storage
from .policy import Policy
from .predictor import adopt, advance, centre, clamp, next_time, prediction
from .trend import day_field, drift_field, gain_as_sum, observe

UNCONFIRMED = 0
ACKED = 1
LOST = 2
NOT_SENT = 3

# The prediction bridges so many failed readings in a row, and announced failures are at least so many ticks apart.
BRIDGED = 3
FAILURE_GAP = 64


def set_clock(policy: list[int], state: list[int], tick: int) -> None:
    """Make `tick` the time of the next step."""
    if policy[f.FEATURES] & f.PROFILE:
        clock = (tick - 1) % policy[f.DAY] * policy[f.STRIDE] % policy[f.DAY]
        if clock != state[s.CLOCK] and state[s.FLAGS] & s.PENDING:
            state[s.FLAGS] |= s.MOVED
        state[s.CLOCK] = clock


def start(policy: list[int], state: list[int], tick: int) -> None:
    for slot in range(s.SIZE):
        state[slot] = 0
    state[s.READING] = s.MISSING
    state[s.AGE] = s.AGE_MAX
    state[s.FLAGS] = s.BOOT | s.OWES_VALUE | s.OWES_FAILURE
    state[s.GRACE] = BRIDGED
    if policy[f.FEATURES] & f.PROFILE:
        set_clock(policy, state, tick)
        state[s.PHASE] = state[s.CLOCK]
        state[s.GAIN] = s.UNIT_GAIN
        state[s.GAIN_SUM] = gain_as_sum(policy, s.UNIT_GAIN)


def report(policy: list[int], state: list[int], outcome: int) -> None:
    flags = state[s.FLAGS]
    if not flags & s.PENDING:
        return
    if outcome == NOT_SENT:
        state[s.FLAGS] = flags & ~(s.PENDING | s.MOVED) | s.AGAIN
        return
    state[s.AGE] = 0
    if policy[f.FEATURES] & f.BUDGET:
        state[s.SPENT] = (state[s.SPENT] + 1) & 0xFFFF
    failed = state[s.READING] == s.MISSING
    if outcome != ACKED:
        flags = flags & ~(s.PENDING | s.AGAIN | s.MOVED) | s.AFTER_LOSS | (s.OWES_VALUE if failed else s.OWES_FAILURE)
        state[s.FLAGS] = flags if outcome == LOST else flags | s.DOUBT
    elif failed:
        state[s.FLAGS] = s.OWES_VALUE
        state[s.GRACE] = FAILURE_GAP
    else:
        # After a correction of the clock we no longer know the time that the packet carried.
        state[s.FLAGS] = s.OWES_FAILURE | (s.OWES_VALUE if flags & s.MOVED else 0)
        adopt(policy, state, state[s.READING], drift_field(policy, state), day_field(policy, state))


def refill(policy: list[int], state: list[int]) -> None:
    if state[s.SPENT]:
        credit = state[s.CREDIT] + policy[f.REFILL]
        if credit >= policy[f.REFILL_TICKS]:
            state[s.SPENT] -= 1
            credit = credit - policy[f.REFILL_TICKS] if state[s.SPENT] else 0
        state[s.CREDIT] = credit


def take_in(policy: list[int], state: list[int], reading: int) -> None:
    """Move every clock and the prediction on by a tick."""
    before = centre(policy, state)
    slope = advance(policy, state)
    if policy[f.FEATURES] & f.EXTRAS:
        last = state[s.READING]
        unbroken = reading != s.MISSING and last != s.MISSING
        observe(policy, state, reading - last - (centre(policy, state) - before) if unbroken else 0, slope)
    if policy[f.FEATURES] & f.PROFILE:
        state[s.CLOCK] = next_time(policy, state[s.CLOCK])
    if policy[f.FEATURES] & f.BUDGET:
        refill(policy, state)
    state[s.READING] = reading
    if state[s.AGE] < s.AGE_MAX:
        state[s.AGE] += 1


def threshold(policy: list[int], state: list[int], age: int) -> int:
    last = policy[f.COLUMNS] - 1
    if policy[f.FEATURES] & f.OCTAVES:
        column = 0
        while column < last and age:
            age >>= 1
            column += 1
    else:
        column = age if age < last else last
    entry = policy[f.TABLE_AT + 2 * column + (state[s.FLAGS] & s.AFTER_LOSS)]
    if policy[f.FEATURES] & f.BUDGET:
        return entry * policy[policy[f.PACE_AT] + (state[s.SPENT] >> policy[f.PACE_SHIFT])] >> 8
    return entry


def is_due(policy: list[int], state: list[int], age: int) -> bool:
    """Whether to attempt now, after `age` idle ticks."""
    flags = state[s.FLAGS]
    reading = state[s.READING]
    grace = state[s.GRACE]
    if reading == s.MISSING:
        state[s.GRACE] = grace - 1 if grace else 0
    else:
        state[s.GRACE] = grace - 1 if grace > BRIDGED else BRIDGED
    if age + 1 < policy[f.MIN_INTERVAL] or (policy[f.FEATURES] & f.BUDGET and state[s.SPENT] >= policy[f.BURST]):
        return False
    if policy[f.HEARTBEAT] and age + 1 >= policy[f.HEARTBEAT]:
        return True
    if reading == s.MISSING:
        return grace == 0 and flags & (s.OWES_FAILURE | s.AGAIN) != 0
    if flags & (s.OWES_VALUE | s.AGAIN) or (flags & s.DOUBT and age >= policy[f.RETRY_AGE]):
        return True
    return abs(reading - prediction(policy, state)) >> policy[f.TABLE_SHIFT] >= threshold(policy, state, age)


def step(policy: list[int], state: list[int], reading: int, packet: bytearray) -> int:
    """One tick, for a reading that is in range or MISSING. Returns the packet's size, or 0 to stay silent."""
    if state[s.FLAGS] & s.PENDING:
        report(policy, state, UNCONFIRMED)
    age = state[s.AGE]
    take_in(policy, state, reading)
    if not is_due(policy, state, age):
        return 0
    state[s.FLAGS] |= s.PENDING
    state[s.SEQUENCE] = (state[s.SEQUENCE] + 1) & wire.SEQUENCE_MASK
    head = state[s.SEQUENCE] | (wire.BOOT if state[s.FLAGS] & s.BOOT else 0)
    if reading == s.MISSING:
        head |= wire.FAILURE
    return wire.write(policy, packet, head, reading, drift_field(policy, state), day_field(policy, state))


def as_reading(counts: float | None) -> int:
    """Any kind of number as a plain integer in range, and None or NaN as MISSING."""
    if counts is None:
        return s.MISSING
    if isinstance(counts, int):
        return clamp(counts, s.READING_MIN, s.READING_MAX)
    value = float(counts)
    return round(min(max(value, s.READING_MIN), s.READING_MAX)) if value == value else s.MISSING


class Sensor:
    """Decides, once a tick, whether to send. `tick` is Unix seconds // period at the first step."""

    def __init__(self, policy: Policy, tick: int | None = None) -> None:
        if tick is None and policy.needs_clock:
            raise ValueError("this policy has a daily profile; pass tick = Unix seconds // period")
        self.policy = policy
        self._state = [0] * s.SIZE
        self._packet = bytearray(policy.fields[f.PACKET_SIZE])
        start(policy.fields, self._state, 0 if tick is None else int(tick))

    def step(self, counts: float | None) -> bytes | None:
        """Take a reading in counts, or None or NaN for a failed one. Returns a packet to send, or None."""
        size = step(self.policy.fields, self._state, as_reading(counts), self._packet)
        return bytes(self._packet) if size else None

    def report(self, outcome: int) -> None:
        """Tell what became of the last packet. No report before the next step means UNCONFIRMED."""
        if outcome not in (UNCONFIRMED, ACKED, LOST, NOT_SENT):
            raise ValueError("the outcome must be ACKED, LOST, UNCONFIRMED or NOT_SENT")
        report(self.policy.fields, self._state, outcome)

    def set_tick(self, tick: int) -> None:
        """Correct the clock: `tick` is the time of the next step."""
        set_clock(self.policy.fields, self._state, int(tick))

    def save(self) -> bytes:
        return storage.pack(self.policy, self._state)

    @classmethod
    def restore(cls, policy: Policy, saved: bytes) -> "Sensor":
        """Go on from `save()`. Raises ValueError if the bytes are damaged or from another policy."""
        sensor = cls(policy, 0)
        sensor._state = storage.unpack(policy, saved)
        return sensor

    def inherit(self, saved: bytes) -> None:
        """Take over the spent budget and the time of the last attempt from a state saved under any policy.

        Call it on a new sensor, so that the rate and the minimum interval hold across a change of policy.
        """
        _, old = storage.unpack_any(saved)
        pending = old[s.FLAGS] & s.PENDING
        self._state[s.SPENT] = min(old[s.SPENT] + (1 if pending else 0), 0xFFFF)
        self._state[s.CREDIT] = 0
        self._state[s.AGE] = 0 if pending else min(old[s.AGE], s.AGE_MAX)
