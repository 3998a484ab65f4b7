"""The script of `verify`: the model's traffic, the edges of the thresholds, and the faults of the field."""

from collections.abc import Iterator

import numpy as np

from ..offline.model import Model
from ..offline.simulation.chain import Chain
from ..runtime import ACKED, LOST, NOT_SENT, UNCONFIRMED, Policy
from ..runtime import fields as f
from ..runtime import packet as wire
from ..runtime.slots import READING_MAX, READING_MIN
from .edges import threshold_edges
from .reference import reference
from .script import NO_READING, NO_REPORT, WHILE_PENDING, Event, intrude, packet_at, script_of, traffic_script

_EXTREMES = (0, 1, -1, 32767, -32768, 32768, 65535, 65536, READING_MAX, READING_MIN)
_BEYOND = (READING_MAX + 1, READING_MIN - 1, 1 << 24, 2**31 - 1, 1 - 2**31)
# What the sensor is told, and what arrives.
_FATES = np.array(
    [(ACKED, 1), (LOST, 0), (UNCONFIRMED, 0), (UNCONFIRMED, 1), (NOT_SENT, 0), (NO_REPORT, 0), (NO_REPORT, 1)]
)


def model_traffic(policy: Policy, model: Model, ticks: int, seed: int = 0) -> np.ndarray:
    """The signal and the link that the policy was made for."""
    stretches = list(Chain(policy.fields, model, seed).stretches(ticks))
    values = np.concatenate([stretch.values for stretch in stretches])[:ticks]
    return traffic_script(values, np.concatenate([stretch.links for stretch in stretches])[:ticks], LOST, 0)


def _signals(policy: Policy, random: np.random.Generator, ticks: int) -> Iterator[np.ndarray]:
    """One stretch of each kind. The errors pass through every size up to the largest threshold and beyond."""
    fields = policy.fields
    mean, entries = fields[f.MEAN], fields[f.TABLE_AT : fields[f.PACE_AT]]
    scale = max(int(random.choice(entries)) << fields[f.TABLE_SHIFT], 1)
    walk = mean + np.cumsum(random.normal(0, scale * 10 ** random.uniform(-1.5, 0), ticks))
    yield walk
    yield mean + random.uniform(-1.5, 1.5, ticks) * scale
    yield np.full(ticks, mean + random.normal(0, 3 * scale))
    yield mean + random.choice([-1, 1]) * np.arange(ticks) * scale / 8
    yield np.where(random.random(ticks) < random.choice([0.1, 0.6]), np.nan, walk)
    yield np.where(np.arange(ticks) < 0.8 * ticks, np.nan, walk)
    yield np.repeat(random.choice(_EXTREMES + _BEYOND, ticks), random.integers(1, 6))[:ticks]
    yield random.choice([-1, 1], ticks) * 2 ** random.uniform(0, 24, ticks)


def _stretch(values: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """These readings with one kind of link: perfect, out, or any mixture of the radio's outcomes."""
    ticks = len(values)
    script = script_of(np.where(np.isnan(values), NO_READING, np.clip(values, 1 - 2**31, 2**31 - 1).round()), None)
    kind = random.integers(4)
    if kind == 0:
        fates = np.where(np.arange(ticks) < 0.8 * ticks, random.integers(1, len(_FATES)), 0)
    else:
        fates = np.where(random.random(ticks) < (kind - 1) * 0.35, random.integers(1, len(_FATES), size=ticks), 0)
    script["report"], script["delivery"] = _FATES[fates].T
    return script


def _add_events(script: np.ndarray, random: np.random.Generator) -> None:
    kinds = (
        Event.REBOOT,
        Event.SET_TICK,
        Event.NEW_ESTIMATOR,
        Event.DAMAGED_STATE,
        Event.FOREIGN_STATE,
        Event.HANDOVER,
    )
    ticks = np.flatnonzero(random.random(len(script)) < 0.04)
    events = np.where(random.random(ticks.size) < 0.5, Event.SLEEP, np.resize(kinds, ticks.size))
    script["event"][ticks] = events + WHILE_PENDING * (random.random(ticks.size) < 0.4)
    edges = random.choice([0, 1, 2**31 - 1, 2**31, 2**32 - 1], ticks.size)
    script["argument"][ticks] = np.where(
        random.random(ticks.size) < 0.2, edges, random.integers(2**32, size=ticks.size)
    )


def foreign(policy: Policy, packet: bytes) -> bytes:
    """The packet as a policy of the same shape and another checksum would have sent it."""
    fields = list(policy.fields)
    fields[f.TAG] ^= 1
    return packet[:-2] + wire.check_of(fields, packet).to_bytes(2, "little")


def _add_intruders(script: np.ndarray, policy: Policy, random: np.random.Generator) -> None:
    results = reference(policy)(script)
    sent = np.flatnonzero(results["size"])
    for number, tick in enumerate(np.flatnonzero(random.random(len(script)) < 0.05)):
        earlier = sent[: np.searchsorted(sent, tick, "right")]
        if not earlier.size:
            continue
        newest = packet_at(results, earlier[-1])
        flipped = int.from_bytes(newest) ^ 1 << int(random.integers(8 * len(newest)))
        intruders = (
            newest,
            packet_at(results, random.choice(earlier[-4:])),
            packet_at(results, random.choice(earlier[-300:])),
            flipped.to_bytes(len(newest)),
            foreign(policy, newest),
            newest[: random.integers(len(newest))],
            newest + b"\0",
            b"",
            random.bytes(len(newest)),
        )
        intrude(script, int(tick), intruders[number % len(intruders)])


def field_faults(policy: Policy, ticks: int, seed: int = 0) -> np.ndarray:
    """Failed probes, outages, every outcome, deep sleep, reboots, clock changes, stray packets and extreme readings."""
    random = np.random.default_rng([seed, 3])
    stretches: list[np.ndarray] = []
    left = ticks
    while left > 0:
        for values in _signals(policy, random, int(np.clip(random.choice([30, 120, 400]), 1, left // 8 + 1))):
            stretches.append(_stretch(values, random))
            left -= len(values)
            # The others stay quiet for long enough to reach heartbeats, retries and the older columns.
            if random.random() < 0.5:
                _add_events(stretches[-1], random)
    script = np.concatenate([script_of([], None), *stretches])[:ticks]
    script["event"][:1], script["argument"][:1] = Event.START, random.integers(2**31)
    _add_intruders(script, policy, random)
    return script


def verification_script(policy: Policy, model: Model, ticks: int, seed: int = 0) -> np.ndarray:
    traffic, edges = model_traffic(policy, model, ticks - ticks // 2, seed), threshold_edges(policy, ticks // 3)
    return np.concatenate([traffic, edges, field_faults(policy, ticks // 2 - len(edges), seed)])
