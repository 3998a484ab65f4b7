"""Where a target's results differ from the reference's."""

from dataclasses import dataclass

import numpy as np

from .script import NO_READING, UNKNOWN, packet_at

# The sensor's fields come first: where it differs, the estimator does too.
_FIELDS = {
    "packet": "the packet",
    "saved": "the digest of the saved state",
    "state_refused": "the refusal of the saved state",
    "estimate": "the estimate",
    "stale": "`stale`",
    "refused": "`refused`",
}


@dataclass(frozen=True)
class Difference:
    tick: int
    field: str
    reading: str
    found: str
    expected: str

    def __str__(self) -> str:
        return (
            f"the first difference is at tick {self.tick}, with {self.reading}: "
            f"{_FIELDS[self.field]} is {self.found} and should be {self.expected}"
        )


def _differs(found: np.ndarray, expected: np.ndarray, field: str, omits: frozenset[str]) -> np.ndarray:
    if field == "packet" and field in omits:
        return (found["size"] != 0) != (expected["size"] != 0)
    if field == "packet":
        return (found["size"] != expected["size"]) | (found[field] != expected[field]).any(axis=1)
    return (found[field] != expected[field]) & (field not in omits)


def _shown(results: np.ndarray, tick: int, field: str, omits: frozenset[str]) -> str:
    if field == "packet":
        return "not sent" if not results["size"][tick] else "sent" if field in omits else packet_at(results, tick).hex()
    value = int(results[field][tick])
    if field == "estimate":
        return "unknown" if value == UNKNOWN else f"{value} counts"
    return f"{value:08x}" if field == "saved" else str(bool(value)).lower()


def compare(
    script: np.ndarray, found: np.ndarray, expected: np.ndarray, omits: frozenset[str] = frozenset()
) -> tuple[int, Difference | None]:
    """The number of ticks that differ, and the first of them. Ticks count from 0."""
    differing = {field: _differs(found, expected, field, omits) for field in _FIELDS}
    ticks = np.flatnonzero(np.logical_or.reduce(list(differing.values())))
    if not ticks.size:
        return 0, None
    tick = int(ticks[0])
    field = next(field for field in _FIELDS if differing[field][tick])
    counts = script["reading"][tick]
    reading = "a failed reading" if counts == NO_READING else f"a reading of {counts} counts"
    shown = (_shown(results, tick, field, omits) for results in (found, expected))
    return ticks.size, Difference(tick, field, reading, *shown)
