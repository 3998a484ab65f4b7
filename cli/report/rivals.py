"""The figures of a deadband, of periodic sending and of the policy itself, each over a range of settings."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...export.request import Compiled
from ...export.shortening import table_figures
from ...offline.comparison.replay import Rule
from ...offline.comparison.trials import simulated
from ...offline.model import Model
from ...offline.rules import Figures, Limits, Thresholds
from ...offline.solver import evaluate
from ...offline.tables import scaled
from ...offline.tuning.assessment import Baseline
from ...offline.tuning.bench import Bench
from ...offline.tuning.validation import FOLDS, HeldOut
from .playback import Player

_FACTORS = (0.15, 0.3, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0)
_SIMULATED_ATTEMPTS = 20_000
_SIMULATED_TICKS = (1 << 18, 1 << 21)
_LEAST_ATTEMPTS = 100
_LONGEST_ROW = 100_000

# The figures of a rule, from its threshold and the fewest ticks between its attempts.
_Measure = Callable[[float, int], Figures]


@dataclass(frozen=True)
class Rivals:
    """`own` is the policy with its thresholds scaled, and without a budget.

    The baselines hold the last value, unless they are `predicting` as the model does.
    """

    own: tuple[Figures, ...]
    deadband: Baseline
    periodic: Baseline
    predicting: bool = False


def rivals(compiled: Compiled, player: Player) -> Rivals:
    settings, model, price = compiled.settings, compiled.model, compiled.price
    others = [replace(settings, table=scaled(settings.table, factor), budget=None) for factor in _FACTORS]
    if assessment := compiled.assessment:
        bench = Bench(player.recording, compiled.goal, settings.limits, 1, model.period)
        parts = HeldOut.of(bench, assessment.figures.rate)
        own = tuple(parts.totals([other] * FOLDS).figures(price, model.resolution) for other in others)
        return Rivals(own, assessment.deadband, assessment.periodic)
    own = tuple(table_figures(model, other.table, price, replace(settings.limits, retry_age=None)) for other in others)
    return Rivals(own, *_under_model(compiled), predicting=abs(model.a) > 1)


def is_simulated(model: Model) -> bool:
    """Whether the baselines under this model take a simulation."""
    return -1 <= model.a < 1


def _under_model(compiled: Compiled) -> tuple[Baseline, Baseline]:
    model, limits, ours = compiled.model, compiled.settings.limits, compiled.figures
    ticks = int(np.clip(_SIMULATED_ATTEMPTS / max(compiled.figures.rate, 1e-9), *_SIMULATED_TICKS))
    measure = _simulator(compiled, ticks) if is_simulated(model) else _evaluator(compiled)
    widest = max(8 * math.sqrt(min(ours.mse, 1e12 * model.sigma**2) + model.sigma**2) / model.resolution, 2)
    slowest = min(limits.heartbeat or math.inf, 30 / max(ours.rate, 1e-9), ticks / _LEAST_ATTEMPTS)
    if abs(model.a) > 1:
        slowest = min(slowest, 8 / math.log(abs(model.a)))
    deadband = _baseline(
        lambda counts: measure((counts - 0.5) * model.resolution, limits.min_interval),
        [1, *np.geomspace(widest / 40, widest, 10)],
        compiled,
    )
    periods = np.geomspace(limits.min_interval, max(slowest, limits.min_interval), 10)
    periodic = _baseline(lambda period: measure(0.0, period), list(periods), compiled)
    return replace(deadband, setting=deadband.setting * model.resolution), periodic


def _simulator(compiled: Compiled, ticks: int) -> _Measure:
    """For rules that hold the last value. One that hardly ever sends is left to luck, and ruled out."""
    model, heartbeat = compiled.model, compiled.settings.limits.heartbeat
    trial = simulated(model, np.random.default_rng(0), ticks)

    def measure(width: float, spacing: int) -> Figures:
        row = (width,) * (heartbeat - 1) + (0.0,) if heartbeat and heartbeat < _LONGEST_ROW else (width,)
        figures = trial.figures(Rule(row, row, period=spacing), compiled.price)
        lucky = figures.rate * ticks < _LEAST_ATTEMPTS / 10 and width > model.resolution
        return Figures(math.inf, math.inf, figures.rate) if lucky else figures

    return measure


def _evaluator(compiled: Compiled) -> _Measure:
    """Exact, with the model's prediction: a random walk's is the held value, and a growing signal needs its own."""

    def measure(width: float, spacing: int) -> Figures:
        limits = Limits(compiled.settings.limits.heartbeat, spacing)
        return evaluate(compiled.model, Thresholds((width,), (width,)), compiled.price, limits=limits)

    return measure


def _baseline(figures_at: Callable[[int], Figures], settings: list[float], compiled: Compiled) -> Baseline:
    """At the whole setting that suits the goal best, after closer looks there and where the error equals ours."""
    ours, goal, tried = compiled.figures, compiled.goal, dict[int, Figures]()

    def add(settings: Iterable[float]) -> None:
        for setting in {max(round(value), 1) for value in settings} - set(tried):
            tried[setting] = figures_at(setting)

    def best(distance: Callable[[Figures], float]) -> int:
        for _ in range(3):
            known = sorted(tried)
            at = min(range(len(known)), key=lambda at: distance(tried[known[at]]))
            add(math.sqrt(known[at] * other) for other in known[max(at - 1, 0) : at + 2])
        return min(sorted(tried), key=lambda setting: distance(tried[setting]))

    add(settings)
    chosen = best(lambda figures: abs(figures.mse - ours.mse))
    if goal.rmse is None:
        chosen = best(lambda figures: figures.cost if goal.rate is None else abs(figures.rate - ours.rate))
    curve = tuple(tried[setting] for setting in sorted(tried) if tried[setting].mse < math.inf or setting == chosen)
    return Baseline(chosen, tried[chosen], _attempts_saved(curve, ours), curve)


def _attempts_saved(curve: tuple[Figures, ...], ours: Figures) -> float | None:
    """Against the fewest attempts with which a setting, or a mix of two, keeps to our error."""
    good = min((figures for figures in curve if figures.mse <= ours.mse), key=lambda f: f.rate, default=None)
    if good is None or good.rate == 0:
        return None
    cheaper = min((figures for figures in curve if figures.rate < good.rate), key=lambda f: f.mse, default=good)
    return 1 - ours.rate / float(np.interp(ours.mse, [good.mse, cheaper.mse], [good.rate, cheaper.rate]))
