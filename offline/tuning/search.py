"""Turning a design's knobs to the best score on some spans of a log."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .bench import BLUR
from .design import KNOBS, Design
from .spans import Span, length

_PAIRS = 5
_SHRINK = 0.93
_ATTEMPTS_A_TRIAL = 500


@dataclass
class Search:
    """Each trial meets the link at new points, and on a long log takes new windows, so no search can learn them.

    `price` is that of an attempt, in squared counts. Under a goal for the error it follows the best design's.
    """

    spans: list[Span]
    rng: np.random.Generator
    price: float

    def _scores(self, designs: list[Design], care: int = 1) -> np.ndarray:
        bench, gap = designs[0].bench, designs[0].gap
        most = min(max(bench.recording.values.size // 8, 14_000), 100_000)
        ticks = care * int(min(max(_ATTEMPTS_A_TRIAL * gap, most // 3), most))
        trial = bench.trial(self.spans, ticks, int(max(8 * bench.burst * gap, 4000)), self.rng, BLUR, designs[0].wander)
        runs = [trial.run(design.settings()) for design in designs]
        attempts = max(length(self.spans) * float(np.median([rate for _, rate in runs])), 10.0)
        scores = np.array([bench.score(*run, self.price) for run in runs])
        scores += [design.penalty() / attempts for design in designs]
        if allowed := bench.allowed_mse:
            self.price *= min(max(allowed / (runs[int(scores.argmin())][0] + 1e-3), 0.4), 2.5)
        return scores

    def best(self, designs: Iterable[Design]) -> Design:
        listed = list(designs)
        return listed[int(self._scores(listed, care=2).argmin())]

    def along(self, design: Design, knob: str, values: Iterable[float]) -> Design:
        return self.best(design.turned(**{knob: value}) for value in values)

    def evolve(self, design: Design, generations: int) -> Design:
        """An evolution strategy with mirrored samples.

        A replay's score is jagged, since one attempt more moves all that follow. The strategy steps to the mean
        of its better samples, so it settles in a broad valley and not in a crack that only this log has.
        """
        names = list(design.knobs)
        centre = np.array([design.knobs[name] for name in names])
        steps = np.array([KNOBS[name].step for name in names])
        pairs = min(_PAIRS, len(names) + 1)
        weights = math.log(pairs + 1) - np.log(np.arange(1, pairs + 1))
        path = []
        for _ in range(generations):
            moves = self.rng.standard_normal((pairs, len(names))) * steps
            moves = np.concatenate([moves, -moves])
            scores = self._scores(
                [design.turned(**dict(zip(names, (centre + move).tolist(), strict=True))) for move in moves]
            )
            if scores.min() < scores.max():
                centre = centre + weights @ moves[np.argsort(scores, kind="stable")[:pairs]] / weights.sum()
            steps = steps * _SHRINK
            path.append(centre)
        settled = np.mean(path[generations * 2 // 3 :], axis=0)
        return design.turned(**dict(zip(names, settled.tolist(), strict=True)))
