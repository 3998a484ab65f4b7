"""The last adjustments, made on the whole log: the retry age, and a goal that must be met in replay."""

import math
from dataclasses import replace

from ..errors import InputError
from ..rules import Figures
from ..searches import edge, smallest_retry_age
from ..settings import Settings
from ..simulation.replay import Totals, replay
from ..tables import scaled
from .bench import BLUR, Bench
from .spans import blocks, sample

_WORK = 400_000
_PASSES = 16
_BLOCKS = 24
_MOST_RAISED = 4.0


def replayed(settings: Settings, bench: Bench, price: float, passes: int = _PASSES) -> Figures:
    """The figures of a new sensor on the whole log."""
    recording = bench.recording
    passes = min(max(_WORK // recording.values.size, 1), passes)
    totals = replay(settings.fields(), recording, blocks((0, recording.values.size), _BLOCKS), passes)
    return totals.figures(price, recording.resolution)


def meets_goal(settings: Settings, bench: Bench) -> bool:
    goal, figures = bench.goal, replayed(settings, bench, 0.0)
    if goal.rmse is None:
        return goal.rate is None or figures.rate <= goal.rate
    # The first pass is the one that `simulate` shows, so it must not miss the goal either.
    long = bench.recording.values.size > _WORK // 2
    return figures.mse <= goal.rmse**2 and (long or replayed(settings, bench, 0.0, passes=1).mse <= goal.rmse**2)


def check_reachable(settings: Settings, bench: Bench) -> None:
    """Refuse an --rmse that the lowest thresholds miss."""
    most = replace(settings, table=scaled(settings.table, 0.0))
    if bench.goal.rmse is not None and not meets_goal(most, bench):
        least = math.sqrt(max(replayed(most, bench, 0.0, passes).mse for passes in (1, _PASSES)))
        raise InputError(
            f"--rmse is {bench.goal.rmse:g}, but on this log even always sending leaves an RMS error of {least:.5g}; "
            "ask for more than that"
        )


def with_goal_met(settings: Settings, bench: Bench) -> Settings:
    """Scale the thresholds until the replay just keeps to --rmse, or no longer exceeds --rate."""
    if bench.goal.rmse is None and meets_goal(settings, bench):
        return settings
    check_reachable(settings, bench)

    def at(factor: float) -> Settings:
        return replace(settings, table=scaled(settings.table, factor))

    # Even where the log calls for no attempt at all, a fault should still be reported.
    if bench.goal.rmse is not None and meets_goal(at(_MOST_RAISED), bench):
        return at(_MOST_RAISED)
    direction = -1 if bench.goal.rmse is None else 1
    factor = edge(lambda factor: meets_goal(at(factor), bench), 1.0, direction, 0.04, 0.005)
    return settings if factor is None else at(factor)


def with_retry_age(settings: Settings, bench: Bench) -> Settings:
    """Store the smallest retry age that the replay shows, beyond its own scatter, to cost under 1%."""
    spans = sample([(0, bench.recording.values.size)], _WORK, _WORK // 4)

    def at(age: int | None) -> Settings:
        return replace(settings, limits=replace(settings.limits, retry_age=age))

    def totals(age: int | None) -> Totals:
        return bench.totals(at(age), spans, _WORK // 2, max(_BLOCKS // len(spans), 1), BLUR)

    plain = totals(None)

    def cost_at(age: int | None) -> float:
        if age is None:
            return 1.0
        # A greater age must do as well, so that no lucky replay decides.
        gains = (bench.steady_gain(totals(tried), plain) for tried in {age, math.ceil(1.4 * age)})
        return max(1 - saved + 1.5 * error for saved, error in gains)

    return at(smallest_retry_age(cost_at))
