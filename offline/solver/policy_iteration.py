"""Policy iteration on one grid."""

import numpy as np

from .backward import backward
from .forward import forward
from .grid import Grid
from .jit import kernel
from .krylov import descend, norm
from .rows import Chain, Row, factor

_MOST_ROUNDS = 40


@kernel
def iterate(
    grid: Grid,
    chain: Chain,
    after_loss: Row,
    after_ack: Row,
    free_after_loss: tuple[int, int],
    free_after_ack: tuple[int, int],
    price: float,
    tolerance: float,
) -> bool:
    """Improve the thresholds of both rows in place, at the ages in `range(*free)`. Returns whether they settled.

    A policy's unknowns are the value of each error that a loss can leave, relative to a delivery. The average cost
    is a linear function of those, since one forward sweep gives all that happens from a delivery to the next attempt.
    """
    nodes = grid.nodes
    count, room = nodes.size, after_ack.tail.shape[1]
    work = np.zeros((7, count))
    value, residual, mapped, delivered, lost, weights = work[0], work[1], work[2], work[3], work[4], work[5]
    basis, never = np.empty((count, 2, count)), np.empty((room, room))
    for i in range(4):
        work[6, i] = 1.0
    factor(grid, room, work[6], chain.discount, never)
    delivered[0] = 1.0
    fixed, average, summed = (free_after_ack[0], free_after_ack[0]), 0.0, count < 0

    for rounds in range(_MOST_ROUNDS):
        before = average
        if rounds:
            backward(grid, chain, after_ack, (1.0, price, average), free_after_ack, never, value, mapped)
        ticks, squared, attempts = forward(grid, chain, after_ack, summed, delivered, lost)
        average = (squared + price * attempts) / ticks
        for i in range(count):
            lost[i] *= chain.discount / ticks
            average += lost[i] * value[i]
        free = free_after_loss if rounds else fixed
        backward(grid, chain, after_loss, (1.0, price, average), free, never, value, residual)

        for i in range(count):
            residual[i] -= value[i]
            weights[i] = 1 / (average + nodes[i] * nodes[i]) ** 2
        start = norm(weights, residual)
        if rounds and start <= tolerance * (1 + price / average) and abs(average - before) <= tolerance * average:
            return True
        for i in range(count):
            average -= lost[i] * value[i]
        for steps in range(count):
            shift = 0.0
            for i in range(count):
                shift += lost[i] * residual[i]
            backward(grid, chain, after_loss, (0.0, 0.0, shift), fixed, never, residual, mapped)
            if descend(basis, steps, weights, mapped, value, residual) <= 0.01 * start:
                break
        for i in range(count):
            average += lost[i] * value[i]
    return False
