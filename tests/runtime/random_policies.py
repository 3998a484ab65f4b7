"""Any policy that the format allows, with the ends of every setting's range made likely."""

import random
import struct
import zlib
from types import SimpleNamespace

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

AGE_MAX = 1 << 24
READING_MIN, READING_MAX = -(1 << 23), (1 << 23) - 1
NEGATIVE, GROWING, OCTAVES, LIMITS, BUDGET, DRIFT, PROFILE = (1 << bit for bit in range(7))


def seeded(examples):
    checks = list(HealthCheck)
    # Seeds do not shrink to anything simpler.
    phases = [Phase.generate]
    return settings(max_examples=examples, derandomize=True, deadline=None, suppress_health_check=checks, phases=phases)


def sealed(body):
    return body + struct.pack("<I", zlib.crc32(body))


def pick(dice, low, high, usual=None):
    """Often an end of the range, else a number of any order of size, or one up to `usual`."""
    if usual is not None and dice.random() < 0.75:
        return dice.randint(low, max(low, min(usual, high)))
    if dice.random() < 0.35:
        return dice.choice([low, high])
    size = dice.getrandbits(dice.randint(1, max(abs(low), high, 1).bit_length()))
    return min(max(size * (dice.choice([-1, 1]) if low < 0 else 1), low), high)


def _drift(dice, step_limit):
    shifts = [pick(dice, 0, 15) for _ in range(2)]
    heaviest = [min(((1 << 28 >> shift) - 1) // max(step_limit, 1), 32767) for shift in shifts]
    weights = [pick(dice, -most, most) for most in heaviest]
    return struct.pack("<hhBBBB", *weights, *shifts, pick(dice, 0, 15), pick(dice, 0, 11))


def random_policy(features, seed):
    """The bytes of a policy, with those of its settings that the promises are about."""
    dice = random.Random(seed)
    profile_shift = pick(dice, 0, 21)
    room = READING_MAX - (1 << 21 >> profile_shift)
    mean = pick(dice, -room, room) if features & PROFILE else pick(dice, READING_MIN, READING_MAX)
    decay = pick(dice, 0, 32768), pick(dice, -8 if features & GROWING else 0, 8)
    table_shift, retry_age, columns = pick(dice, 0, 15, 0), pick(dice, 0, AGE_MAX, 20), pick(dice, 1, 8192, 30)
    body = struct.pack("<2sBBdd", b"SW", 1, features, 0.01, 60.0)
    body += struct.pack("<iHbBIH", mean, *decay, table_shift, retry_age, columns)
    policy = SimpleNamespace(mean=mean, heartbeat=0, min_interval=1, refill=1, refill_ticks=1, burst=1)
    if features & LIMITS:
        policy.heartbeat, policy.min_interval = pick(dice, 0, AGE_MAX, 40), pick(dice, 1, AGE_MAX, 4)
        body += struct.pack("<II", policy.heartbeat, policy.min_interval)
    paces = points = 0
    if features & BUDGET:
        policy.refill_ticks, policy.burst = pick(dice, 1, 1 << 28), pick(dice, 1, 65535, 12)
        policy.refill = dice.choice(
            [pick(dice, 1, policy.refill_ticks), policy.refill_ticks // dice.randint(1, 30) or 1]
        )
        pace_shift = pick(dice, max((policy.burst - 1).bit_length() - 8, 0), 15, 2)
        paces = ((policy.burst - 1) >> pace_shift) + 1
        body += struct.pack("<IIHB", policy.refill, policy.refill_ticks, policy.burst, pace_shift)
    if features & (DRIFT | PROFILE):
        step_limit = pick(dice, 0, 32767)
        body += struct.pack("<H", step_limit) + (_drift(dice, step_limit) if features & DRIFT else b"")
    if features & PROFILE:
        day, points = pick(dice, 2, 65535), pick(dice, 1, 96)
        gain = pick(dice, 0, 63), pick(dice, 0, 23), pick(dice, 1, 23)
        body += struct.pack("<HHBBBBB", day, pick(dice, 1, day - 1), points, profile_shift, *gain)
    usual = pick(dice, 1, 65535)
    some = [dice.randint(usual // 2, usual) if dice.random() < 0.95 else pick(dice, 0, 65535) for _ in range(61)]
    body += struct.pack(f"<{2 * columns}H", *(some[at % 61] for at in range(2 * columns)))
    body += struct.pack(f"<{paces}H", *(pick(dice, 0, 16383, 600) for _ in range(paces)))
    if points:
        body += struct.pack(f"<{points + 1}b", *(pick(dice, -128, 127) for _ in range(points + 1)))
    policy.blob, policy.scale = sealed(body), usual << table_shift
    return policy


seeds = st.integers(0, 2**32)


def policies(always=0):
    return st.builds(random_policy, st.integers(0, 127).map(lambda features: features | always), seeds)


def random_readings(policy, dice):
    """Endless stretches that are flat, wander, jump about the thresholds, fail, or lie at and beyond the limits."""
    extremes = (0, -1, 32767, -32768, 65536, READING_MIN, READING_MAX, READING_MIN - 1, 1 << 24, 2**31 - 1, 1 - 2**31)
    while True:
        kind, value = dice.randrange(6), policy.mean + dice.uniform(-2, 2) * min(policy.scale, READING_MAX)
        step, failures = policy.scale * 10 ** dice.uniform(-2, 0), dice.choice([0, 0, 0, 0.1, 0.7])
        for _ in range(dice.choice([5, 20, 80])):
            if kind in (1, 2):
                value += dice.gauss(0, step)
            elif kind == 3:
                value = dice.choice(extremes)
            elif kind == 4:
                value = policy.mean + dice.uniform(-1.5, 1.5) * policy.scale
            failed = kind == 5 or dice.random() < failures
            yield None if failed else min(max(round(value), 1 - 2**31), 2**31 - 1)


def random_outcomes(dice, choices):
    """Endless runs of one outcome, and mixtures."""
    while True:
        some = dice.choice([choices[:1], choices, [dice.choice(choices)]])
        yield from dice.choices(some, k=dice.choice([3, 10, 40]))
