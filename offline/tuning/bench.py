"""Trying policies on a log, and scoring them by the user's goal."""

import math
from dataclasses import dataclass

import numpy as np

from ..rules import Figures, Goal, Limits
from ..settings import Settings
from ..simulation.replay import Recording, Totals, offsets, play, replay
from .spans import Span, blocks, length, sample

_MOST_PASSES = 16


@dataclass(frozen=True)
class Bench:
    """A recording, and what a policy for it must achieve."""

    recording: Recording
    goal: Goal
    limits: Limits
    burst: int
    period: float | None

    def score(self, mse: float, rate: float) -> float:
        """The logarithm of what the goal minimises, so that a difference is a share. `mse` is in squared counts."""
        resolution, goal = self.recording.resolution, self.goal
        mse += 1e-3
        if goal.price is not None:
            return math.log(mse + goal.price / resolution**2 * rate)
        if goal.rate is not None:
            return math.log(mse) + math.log(max(rate / goal.rate, 1.0))
        # Near the goal, attempts and squared error trade about one for one.
        excess = math.log(mse * (resolution / (goal.rmse or 1.0)) ** 2)
        return math.log(rate + 1 / self.recording.values.size) + excess + 2 * excess * excess

    def exchange_price(self, figures: Figures) -> float:
        """What an attempt is worth in squared error, for weighing one policy against another that has `figures`."""
        if self.goal.price is not None:
            return self.goal.price
        return 0.0 if self.goal.rate is not None else figures.mse / max(figures.rate, 1 / self.recording.values.size)

    def totals(self, settings: Settings, spans: list[Span], work: int, block_count: int = 1) -> Totals:
        """Replay each span in blocks, in as many passes as `work` ticks allow, from a budget in its usual state."""
        passes = min(max(work // length(spans), 1), _MOST_PASSES)
        fields, spent = settings.fields(), self.burst // 2 if settings.budget else 0
        return Totals.joined(
            [replay(fields, self.recording, blocks(span, block_count), passes, spent) for span in spans]
        )

    def trial(self, spans: list[Span], ticks: int, window: int, rng: np.random.Generator) -> "Trial":
        windows = sample(spans, ticks, window, rng.random())
        passes = min(max(round(ticks / length(windows)), 1), 4)
        links = self.recording.links.size
        starts = (offsets(self.recording, passes) + rng.integers(links, size=(len(windows), 1))) % links
        readings = sum(int(np.count_nonzero(~np.isnan(self.recording.values[slice(*span)]))) for span in windows)
        return Trial(self, np.array(windows, np.int64), starts, max(readings, 1), length(windows))


@dataclass(frozen=True)
class Trial:
    """Some windows of the log, and where each pass meets the link. Policies that are compared share one trial."""

    bench: Bench
    windows: np.ndarray
    starts: np.ndarray
    readings: int
    ticks: int

    def run(self, settings: Settings) -> tuple[float, float]:
        """The mean squared error in counts, and the rate."""
        policies = np.array([settings.fields()] * self.starts.shape[1], np.int64)
        spent = self.bench.burst // 2 if settings.budget else 0
        squared = attempts = 0.0
        for edges, starts in zip(self.windows, self.starts, strict=True):
            sums = play(policies, self.bench.recording, edges, starts, spent)
            squared, attempts = squared + sums[0, 0], attempts + sums[0, 1]
        return squared / self.readings, attempts / self.ticks

    def score(self, settings: Settings) -> float:
        return self.bench.score(*self.run(settings))
