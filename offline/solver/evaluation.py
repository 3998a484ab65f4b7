"""The exact long-run figures of any threshold table."""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..model import Model
from ..rules import NO_LIMITS, Figures, Limits, Thresholds
from .forward import forward
from .grid import Grid
from .jit import kernel
from .krylov import descend, norm
from .layout import fine_zone, grid_for, spread
from .rows import Chain, Row, lay_row


def evaluate(model: Model, thresholds: Thresholds, price: float, *, limits: Limits = NO_LIMITS) -> Figures:
    """The long-run cost, mean squared error and attempt rate of a table, to about 0.01% and without simulation.

    Each delivery starts the process afresh, so each figure is its mean sum from one delivery to the next, over
    the mean time between them. The error is infinite where the table lets a signal with |a| >= 1 run away.
    """
    loss_end, ack_end = forced_ages(limits)
    after_loss = _limited(thresholds.after_loss, model.sigma, limits, loss_end)
    after_ack = _limited(thresholds.after_ack, model.sigma, limits, ack_end)
    if model.p11 == 1:
        after_loss, loss_end = after_ack, ack_end
    rows = ((after_loss, loss_end), (after_ack, ack_end))
    if abs(model.a) >= 1 and any(end is None and row[-1] == math.inf for row, end in rows):
        return Figures(math.inf, math.inf, 0.0)
    mse, rate = figures_on(_grid(model, after_loss, after_ack, limits), model, after_loss, after_ack, limits)
    finite = np.flatnonzero(after_loss < math.inf)
    if runs_away(model, int(finite[0]) if finite.size else loss_end or 0):
        mse = math.inf
    mse *= model.sigma**2
    return Figures(mse + price * rate, mse, rate)


def forced_ages(limits: Limits) -> tuple[int | None, int | None]:
    """The ages at which the limits force an attempt, after a loss and after an ACK."""
    heartbeat = None if limits.heartbeat is None else limits.heartbeat - 1
    if limits.retry_age is None:
        return heartbeat, heartbeat
    retry = max(limits.retry_age, limits.min_interval - 1)
    return retry if heartbeat is None else min(retry, heartbeat), heartbeat


def runs_away(model: Model, age: int) -> bool:
    """Whether the error has no finite mean if, after each loss, the next attempt waits for this age."""
    if abs(model.a) <= 1 or model.p11 == 1:
        return False
    loss = 1 - model.good + (model.good - model.p01) * (model.p11 - model.p01) ** age
    return loss > 1e-15 and 2 * (age + 1) * math.log(abs(model.a)) + math.log(loss) >= 0


def long_run_chain(model: Model) -> Chain:
    """The chain for long-run averages.

    A stable signal may never reach its threshold. A discount too slight to show then keeps the sums finite.
    """
    shrink = 1 - model.a * model.a
    return Chain(1 - model.good, model.p11 - model.p01, 1 - max(1e-8 * shrink, 1e-13) if shrink > 0 else 1.0)


def _limited(entries: Sequence[float], sigma: float, limits: Limits, end: int | None) -> np.ndarray:
    """A row in units of sigma, with the waits that the limits impose, and without columns that say nothing new."""
    row = np.array(entries, dtype=float) / sigma
    if row.size == 0 or not (row >= 0).all():
        raise InputError("a row of thresholds is empty, or holds a negative number or NaN; give numbers from 0 to inf")
    if limits.min_interval > 1:
        row = np.append(row, np.full(max(limits.min_interval - row.size, 0), row[-1]))
        row[: limits.min_interval - 1] = math.inf
    if end is not None and end < row.size:
        row[end] = 0
    row[row > 1e12] = math.inf
    if row.min() == 0:
        return row[: row.argmin() + 1]
    changes = np.flatnonzero(row != row[-1])
    return row[: changes[-1] + 2 if changes.size else 1]


def _grid(model: Model, after_loss: np.ndarray, after_ack: np.ndarray, limits: Limits) -> Grid:
    ages = max(after_loss.size, after_ack.size)
    farthest = 8 * spread(model, limits.heartbeat if limits.heartbeat and model.p11 == 1 else math.inf)
    zones, largest, reach = [], 0.0, 6 * spread(model, ages + limits.min_interval / model.p01)
    for row in (after_ack, after_loss):
        cuts = row[(row > 0) & (row < math.inf)]
        if cuts.size:
            highest, tail = float(cuts.max()), min(float(cuts[-1]), farthest)
            zones.append(fine_zone(model, min(float(cuts.min()), tail), min(highest, tail + reach), tail))
            largest = max(largest, highest)
    return grid_for(model, tuple(zones) or ((0.5, 0.0, 0.0),), largest, ages, limits.min_interval, 1.25)


def figures_on(
    grid: Grid, model: Model, after_loss: np.ndarray, after_ack: np.ndarray, limits: Limits
) -> tuple[float, float]:
    """The mean squared error and the rate of two rows on a given grid, in units of sigma."""
    chain = long_run_chain(model)
    rows, summed = [], []
    for thresholds, good, end in zip((after_loss, after_ack), (model.p01, model.p11), forced_ages(limits), strict=True):
        row = lay_row(grid, chain, thresholds, 1 - good, 0)
        ends = end is not None and thresholds[-1] > 0
        rows.append(row._replace(tail=_finite_tail(grid, chain, row, end + 1 - thresholds.size)) if ends else row)
        summed.append(bool(ends))
    mse, rate = _long_run(grid, chain, *rows, *summed)
    return max(mse, 0.0) if math.isfinite(mse) else math.inf, min(max(rate, 0.0), 1.0)


def _finite_tail(grid: Grid, chain: Chain, row: Row, ticks: int) -> np.ndarray:
    """The last column's operators summed over so many ticks, by doubling."""
    size = int(row.size[-1])
    power = chain.discount * grid.step[:size, :size]
    power[:, -4:] *= row.edge[-1]
    block, total = np.array([np.eye(size)] * 2), np.zeros((2, size, size))
    fading = np.array([1.0, chain.memory])[:, None, None]
    with np.errstate(over="ignore", invalid="ignore"):
        while ticks:
            if np.abs(power).max() < 1e-12:
                return block
            if ticks & 1:
                total = block + fading * (power @ total)
            block = block + fading * (power @ block)
            power, fading, ticks = power @ power, fading * fading, ticks >> 1
            power[np.abs(power) < 1e-100] = 0  # subnormal numbers are slow
    return total


@kernel
def _long_run(
    grid: Grid, chain: Chain, after_loss: Row, after_ack: Row, loss_summed: bool, ack_summed: bool
) -> tuple[float, float]:
    """Solve for the mass of all losses between two deliveries, by the error that they leave."""
    nodes = grid.nodes
    count = nodes.size
    work = np.zeros((4, count))
    losses, residual, mapped, weights = work[0], work[1], work[2], work[3]
    mapped[0] = 1.0
    ticks, squared, attempts = forward(grid, chain, after_ack, ack_summed, mapped, residual)
    for i in range(count):
        residual[i] *= chain.discount
        weights[i] = (1 + nodes[i] * nodes[i] * ticks / (squared + ticks)) ** 2
    basis, start = np.empty((count, 2, count)), norm(weights, residual)
    for steps in range(count):
        forward(grid, chain, after_loss, loss_summed, residual, mapped)
        for i in range(count):
            mapped[i] *= chain.discount
        if descend(basis, steps, weights, mapped, losses, residual) <= 1e-6 * start:
            break
    more_ticks, more_squared, more_attempts = forward(grid, chain, after_loss, loss_summed, losses, mapped)
    return (squared + more_squared) / (ticks + more_ticks), (attempts + more_attempts) / (ticks + more_ticks)
