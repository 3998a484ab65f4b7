"""Choosing a predictor on data that its tuning did not see."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..model import Model
from ..progress import Progress, quiet
from ..settings import Settings
from ..simulation.long_run import cores
from ..simulation.replay import Totals
from .bench import Bench
from .design import Design, Kind
from .kinds import Given, first_design, fit_kind
from .spans import Span, folds, sample

FOLDS = 3
_BLOCKS_A_FOLD = 8
_HELD_OUT_WORK = 60_000
_FINAL_EFFORT = 3.0
# A further part must gain so many standard errors, and so large a share besides.
_CONFIDENCE = 1.0
_MARGIN = 0.01

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class HeldOut:
    """The parts of a log on which policies are judged: for each fold, what it may tune on and what it replays."""

    bench: Bench
    tuning: list[list[Span]]
    judged: list[list[Span]]

    @staticmethod
    def of(bench: Bench, rate: float) -> "HeldOut":
        """Of a long log, enough for some thousand attempts at about this rate."""
        parts, ticks = folds(bench.recording.values, FOLDS), int(min(max(1000 / max(rate, 1e-9), 100_000), 2e6))
        return HeldOut(bench, [rest for rest, _ in parts], [sample([part], ticks, ticks // 2) for _, part in parts])

    def totals(self, policies: Sequence[Settings]) -> Totals:
        """Replay each fold's part under that fold's policy."""
        return Totals.joined(
            [
                self.bench.totals(settings, spans, _HELD_OUT_WORK, max(_BLOCKS_A_FOLD // len(spans), 1))
                for settings, spans in zip(policies, self.judged, strict=True)
            ]
        )


@dataclass(frozen=True)
class Tuned:
    """The chosen kind, fitted to the whole log. `tried` holds the held-out replay of every kind."""

    kind: Kind
    settings: Settings
    held_out: HeldOut
    tried: dict[Kind, Totals]
    kind_without_clock: Kind


def in_parallel(
    work: Callable[[_Item], _Result], items: Iterable[_Item], stage: str = "", progress: Progress = quiet
) -> list[_Result]:
    listed, results = list(items), []
    pool = ThreadPoolExecutor(cores())
    try:
        for result in pool.map(work, listed):
            results.append(result)
            progress(stage, len(results) / len(listed))
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def gain(ours: Totals, theirs: Totals, price: float) -> tuple[float, float]:
    """The share of their cost that ours saves at a price in squared counts, and its standard error over the blocks."""
    our, their = ours.squared + price * ours.attempts, theirs.squared + price * theirs.attempts
    total = max(float(their.sum()), 1e-9)
    ratio = float(our.sum()) / total
    spread = float((our - ratio * their).std(ddof=1)) if our.size > 1 else math.inf
    return 1 - ratio, spread * math.sqrt(our.size) / total


def choose(tried: dict[Kind, Totals], bench: Bench) -> Kind:
    """Start from the simplest kind, and take on more parts only for a clear gain."""
    chosen = min(tried, key=lambda kind: kind.parts)
    price = bench.exchange_price(tried[chosen].figures(0.0, bench.recording.resolution)) / bench.recording.resolution**2
    while True:
        clear = {}
        for kind, totals in tried.items():
            if kind.parts > chosen.parts:
                saved, error = gain(totals, tried[chosen], price)
                clear[kind] = saved - _CONFIDENCE * error - _MARGIN * (kind.parts - chosen.parts)
        clear = {kind: lead for kind, lead in clear.items() if lead > 0}
        if not clear:
            return chosen
        chosen = min(clear, key=lambda kind: (kind.parts, -clear[kind]))


def tune(bench: Bench, model: Model, given: Given, progress: Progress = quiet) -> Tuned:
    """Fit every kind on two thirds of the log and replay it on the other, three times over; then fit the best."""
    whole = [(0, bench.recording.values.size)]
    first = first_design(bench, model, given, whole)
    held_out = HeldOut.of(bench, 1 / first.gap)
    firsts = [first_design(bench, model, given, spans) for spans in held_out.tuning]
    choices = ((False, given.a is None), (False, True), (False, given.tick is not None))
    kinds = sorted({Kind(*parts) for parts in itertools.product(*choices)}, key=lambda kind: (-kind.parts, kind.name))

    def fit(job: tuple[Kind, int]) -> Design | None:
        return fit_kind(job[0], firsts[job[1]], given, held_out.tuning[job[1]])

    fitted = in_parallel(fit, itertools.product(kinds, range(FOLDS)), "tuning", progress)
    tried = {}
    for kind, designs in zip(kinds, np.array(fitted, object).reshape(-1, FOLDS), strict=True):
        if all(designs):
            tried[kind] = held_out.totals([design.settings() for design in designs])
    without_clock = choose({kind: totals for kind, totals in tried.items() if not kind.profile}, bench)
    for kind in (choose(tried, bench), without_clock, Kind()):
        if design := fit_kind(kind, first, given, whole, _FINAL_EFFORT):
            return Tuned(kind, design.settings(), held_out, tried, without_clock)
    raise AssertionError("holding the last value can always be fitted")
