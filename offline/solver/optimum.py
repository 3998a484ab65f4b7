"""The best thresholds at a price."""

import math

import numpy as np

from ..errors import InputError
from ..model import Model
from ..progress import Progress, quiet
from ..rules import NO_LIMITS, Goal, Limits, Thresholds
from .evaluation import evaluate, figures_on, forced_ages, long_run_chain, runs_away
from .layout import fine_zone, grid_for, spread
from .policy_iteration import iterate
from .rows import lay_row
from .solution import SOLVERS, Solution

_MOST_AGES = 4096


def solve(
    model: Model,
    price: float,
    *,
    discount: float | None = None,
    solver: str = SOLVERS[0],
    limits: Limits = NO_LIMITS,
    progress: Progress = quiet,
) -> Solution:
    """The thresholds that minimise the mean of `error^2 + price * attempted`."""
    Goal(price=price)
    if runs_away(model, limits.min_interval - 1):
        raise InputError("with attempts this far apart the error has no finite mean; shorten --min-interval")
    scaled = price / model.sigma**2
    if price == 0:
        always = Thresholds((0.0,), (0.0,))
        figures = evaluate(model, always, price, limits=limits)
        return Solution(price, figures.cost, figures.mse, figures.rate, always)
    chain = long_run_chain(model)
    if discount is not None:
        chain = chain._replace(discount=discount)
    first = limits.min_interval - 1
    ages = (
        1
        if chain.memory == 0
        else min(math.ceil(math.log(0.01) / math.log(min(abs(chain.memory), 0.9999))) + 1, _MOST_AGES)
    )
    ages = max(ages, first + 1)
    worth = scaled / model.good
    tail = max(min(math.sqrt(worth), (6 * worth) ** 0.25) * 0.8, math.sqrt(worth * max(1 - model.a**2, 0)))
    rows, free = [], []
    for end in forced_ages(limits):
        forced = end is not None and end < _MOST_AGES
        row = np.full(end + 1 if forced else ages, tail)
        row[:first] = math.inf
        if forced:
            row[-1] = 0
        rows.append(row)
        free.append((first, row.size - forced))
    largest = math.sqrt(scaled / max(min(model.p01, model.p11), 1e-3 * model.p01))
    previous, fineness = math.inf, 0.7
    for _ in range(8):
        zone = fine_zone(model, 0.0, tail * 1.1, tail)
        grid = grid_for(model, (zone,), largest, ages, limits.min_interval, fineness)
        room = min(int(grid.nodes.searchsorted(2 * tail)) + 6, grid.nodes.size)
        laid = [
            lay_row(grid, chain, row, 1 - good, room) for row, good in zip(rows, (model.p01, model.p11), strict=True)
        ]
        settled = iterate(grid, chain, *laid, *free, scaled, 1e-3)
        mse, rate = figures_on(grid, model, *rows, limits)
        cost = mse + scaled * rate
        error, previous = abs(cost - previous), cost
        tail = float(rows[1][-1]) or tail
        if settled and error < 5e-4 * cost:
            break
        fineness = min(fineness * 1.4, 3.0)
    width = max(row.size for row in rows)
    table = Thresholds(
        *(tuple((row * model.sigma).tolist()) + (float(row[-1] * model.sigma),) * (width - row.size) for row in rows)
    )
    variance = model.sigma**2
    return Solution(price, cost * variance, mse * variance, rate, table, settled, error * variance)
