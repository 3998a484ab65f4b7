"""Time `solve` beside two general MDP solvers. Needs the `bench` extra. Prints Markdown.

The rivals get the textbook model: |e| on even cells, a chance for each pair of cells, and a belief for each outcome
and age. Its step, span and ages are coarsened for as long as the cost stays within 0.1% of the reference. Every
time is the best of several warm runs, and includes building the model.
"""

import math
import statistics
import time
import tracemalloc
from dataclasses import dataclass, replace
from functools import cache

import mdpsolver
import numpy as np
from quantecon.markov import DiscreteDP
from scipy import sparse
from scipy.special import ndtr
from sendwhen.offline import Model, solve

TOLERANCE = 1e-3
DISCOUNT = 0.99
CASES = {  # the model, the price, and the long-run cost by an independent solver
    "paper": (Model(a=0.7, p01=0.4, p11=0.7), 0.65, 0.98281),
    "bursty": (Model(a=0.95, p01=0.05, p11=0.95), 10.0, 5.6275),
    "walk": (Model(a=1.0, p01=0.1, p11=0.9), 50.0, 13.120),
}
LARGE_CASES = {
    "slow": (Model(a=0.9999, p01=0.3, p11=0.9), 1e5, 293.90),
    "rare": (Model(a=1.0, p01=0.3, p11=0.9), 1e7, 2982.9),
}


@dataclass(frozen=True)
class Cells:
    step: float
    span: float
    ages: int

    @property
    def count(self):
        return round(self.span / self.step) + 1


def textbook(model, cells):
    """The squared errors, the chances from cell to cell, and the beliefs by outcome and age."""
    errors = cells.step * np.arange(cells.count)
    edges, centres = np.append(errors[:-1] + cells.step / 2, np.inf), model.a * errors[:, None]
    chances = np.diff(ndtr(edges - centres) - ndtr(-edges - centres), prepend=0.0)
    chances[chances < 1e-7] = 0
    fading = (model.p11 - model.p01) ** np.arange(cells.ages)
    beliefs = model.good + np.outer([model.p01 - model.good, model.p11 - model.good], fading)
    return errors**2, chances / chances.sum(axis=1, keepdims=True), beliefs


def as_matrices(model, price, cells):
    """Rewards and sparse transitions, with a row for each state and action."""
    squares, chances, beliefs = textbook(model, cells)
    blocks, count = 2 * cells.ages, cells.count
    good = beliefs.ravel()
    older = np.array([row * cells.ages + min(age + 1, cells.ages - 1) for row in (0, 1) for age in range(cells.ages)])

    def moves(weights, targets, kernel):
        choice = sparse.csr_array((weights, (np.arange(blocks), np.broadcast_to(targets, blocks))), (blocks, blocks))
        return sparse.kron(choice, sparse.csr_array(kernel), format="csr")

    idle = moves(np.ones(blocks), older, chances)
    attempt = moves(1 - good, 0, chances) + moves(good, cells.ages, np.tile(chances[0], (count, 1)))
    rewards = -np.column_stack([np.tile(squares, blocks), price + np.outer(1 - good, squares).ravel()])
    order = np.arange(2 * blocks * count).reshape(2, -1).T.ravel()
    return rewards, sparse.vstack([idle, attempt], format="csr")[order]


def as_lists(model, price, cells):
    """The same for mdpsolver. Rows that recur share one list, which makes this several times quicker."""
    squares, chances, beliefs = textbook(model, cells)
    support = [np.flatnonzero(row) for row in chances]
    rows = [row[columns] for row, columns in zip(chances, support, strict=True)]
    idle, fresh = [row.tolist() for row in rows], (support[0] + cells.ages * cells.count).tolist()
    attempt_columns = [columns.tolist() + fresh for columns in support]
    flat_rows, flat_columns = np.concatenate(rows), np.concatenate(support)
    ends = np.cumsum([row.size for row in rows]).tolist()
    pieces = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]
    probabilities, columns = [], []
    for (outcome, age), good in np.ndenumerate(beliefs):
        older = (flat_columns + (outcome * cells.ages + min(age + 1, cells.ages - 1)) * cells.count).tolist()
        lost, delivered = ((1 - good) * flat_rows).tolist(), (good * rows[0]).tolist()
        probabilities += [[stay, lost[piece] + delivered] for stay, piece in zip(idle, pieces, strict=True)]
        columns += [[older[piece], others] for others, piece in zip(attempt_columns, pieces, strict=True)]
    rewards = -np.column_stack([np.tile(squares, beliefs.size), price + np.outer(1 - beliefs, squares).ravel()])
    return rewards.tolist(), probabilities, columns


@cache
def cost_on(model, price, cells):
    """The optimal long-run cost of the textbook model, by relative value iteration."""
    squares, chances, beliefs = textbook(model, cells)
    values, good = np.zeros((2, cells.ages, cells.count)), beliefs[:, :, None]
    older = np.minimum(np.arange(cells.ages) + 1, cells.ages - 1)
    while True:
        ahead = values @ chances.T
        attempt = price + good * ahead[1, 0, 0] + (1 - good) * (squares + ahead[0, 0])
        change = np.minimum(squares + ahead[:, older], attempt) - values
        if np.ptp(change) < 1e-5 * change.max():
            return float(change.mean())
        values += change - change[1, 0, 0]


def coarsest(model, price, reference, may_cancel):
    """Coarsen the step, the span and the ages in turn, each until the next notch would miss the reference.

    Unless their errors `may_cancel`, the error that each has brought must be within the tolerance too.
    """
    cells = Cells(0.1, 6 / math.sqrt(max(1 - model.a**2, model.p01 / 3)), math.ceil(8 / (1 - model.p11 + model.p01)))
    notches = (
        lambda cells: replace(cells, step=cells.step * 1.05),
        lambda cells: replace(cells, span=cells.span * 0.95),
        lambda cells: replace(cells, ages=max(min(cells.ages - 1, round(cells.ages * 0.93)), 1)),
    )
    errors, before = [cost_on(model, price, cells) / reference - 1, 0.0, 0.0], None
    while cells != before:
        before = cells
        for index, notch in enumerate(notches):
            error = cost_on(model, price, notch(cells)) / reference - 1
            own = errors[index] + error - sum(errors)
            if abs(error) <= TOLERANCE and (may_cancel or abs(own) <= TOLERANCE):
                cells, errors[index] = notch(cells), own
    return cells


def by_mdpsolver(model, price, cells, reference, algorithm, parallel):
    rewards, probabilities, columns = as_lists(model, price, cells)
    solver = mdpsolver.model()
    solver.mdp(rewards=rewards, tranMatProbs=probabilities, tranMatColumns=columns)
    solver.solve(algorithm=algorithm, criterion="average", tolerance=TOLERANCE * reference, parallel=parallel)
    return solver.getPolicy()


def by_quantecon(model, price, cells, method):
    rewards, transitions = as_matrices(model, price, cells)
    states = len(rewards)
    pairs = np.repeat(np.arange(states), 2), np.tile([0, 1], states)
    return DiscreteDP(rewards.ravel(), transitions, DISCOUNT, *pairs).solve(method, epsilon=TOLERANCE / (1 - DISCOUNT))


def cost_of(policy, model, price, cells):
    """The long-run cost of a rival's policy on its own grid, to check that it did solve the problem."""
    rewards, transitions = as_matrices(model, price, cells)
    chosen = 2 * np.arange(len(rewards)) + np.array(policy)
    backward, shares = transitions[chosen].T.tocsr(), np.full(len(rewards), 1 / len(rewards))
    for _ in range(1000):
        shares = backward @ shares
    return -float(shares @ rewards.ravel()[chosen])


def seconds(function, *arguments, **keywords):
    """The best time of at least three runs, and of as many as fit into a fifth of a second."""
    times = []
    while len(times) < 3 or sum(times) < 0.2:
        start = time.perf_counter()
        function(*arguments, **keywords)
        times.append(time.perf_counter() - start)
    return min(times)


def against_rivals(may_cancel):
    print("| Case | Rivals' states | sendwhen | its error | mdpsolver | its error | Ratio ", end="")
    print("| sendwhen, discounted | QuantEcon | Ratio |\n|" + " --- |" * 10)
    ratios = []
    for name, (model, price, reference) in CASES.items():
        cells = coarsest(model, price, reference, may_cancel)
        settings = [(algorithm, parallel) for algorithm in ("mpi", "vi") for parallel in (False, True)]
        rival, best = min((seconds(by_mdpsolver, model, price, cells, reference, *each), each) for each in settings)
        rival_error = cost_of(by_mdpsolver(model, price, cells, reference, *best), model, price, cells) / reference - 1
        methods = ("modified_policy_iteration", "policy_iteration")
        discounted_rival = min(seconds(by_quantecon, model, price, cells, method) for method in methods)
        ours, discounted = seconds(solve, model, price), seconds(solve, model, price, discount=DISCOUNT)
        ratios.append(rival / ours)
        print(
            f"| {name} | {cells.count} x {2 * cells.ages} | {ours * 1e3:.3f} ms "
            f"| {solve(model, price).cost / reference - 1:+.3%} | {rival * 1e3:.1f} ms ({best[0]}) "
            f"| {rival_error:+.3%} | {rival / ours:.0f} | {discounted * 1e3:.3f} ms "
            f"| {discounted_rival * 1e3:.1f} ms | {discounted_rival / discounted:.0f} |",
            flush=True,
        )
    print(f"\nGeometric mean of the ratios to mdpsolver: {statistics.geometric_mean(ratios):.0f}\n")


def main():
    print("On the rivals' coarsest grid, where the errors of its step, span and ages may cancel:\n")
    against_rivals(may_cancel=True)
    print("On the coarsest grid where each of those errors is within 0.1% too:\n")
    against_rivals(may_cancel=False)
    print("| Case | sendwhen | its error | Memory allocated |\n|" + " --- |" * 4)
    for name, (model, price, reference) in LARGE_CASES.items():
        elapsed = seconds(solve, model, price)
        tracemalloc.start()
        error = solve(model, price).cost / reference - 1
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"| {name} | {elapsed * 1e3:.1f} ms | {error:+.3%} | {peak / 1e6:.1f} MB |")


if __name__ == "__main__":
    main()
