"""How fine and how wide a grid must be for a model and its thresholds. All lengths are in units of sigma."""

import math

from ..model import Model
from .grid import Grid, make_grid

# The spacing that leaves an error of about 0.01% at thresholds near sigma. A density with corners needs less.
_SPACING = {"gaussian": 0.3, "laplace": 0.12, "uniform": 0.06, "student-t": 0.2}
_ZONE_NODES = 60


def spread(model: Model, ticks: float = math.inf) -> float:
    """The standard deviation of the error after so many ticks without a delivery, taking |a| as at most 1."""
    shrink = 1 - model.a * model.a
    return math.sqrt(min(ticks, 1 / shrink) if shrink > 0 else ticks)


def rarest_step(model: Model) -> float:
    """Roughly how much farther than Gaussian noise the model's noise gets, once in a billion ticks."""
    return {"laplace": 9.0, "student-t": 1e9 ** (1 / model.dof)}.get(model.noise, 0.0)


def fine_zone(model: Model, low: float, high: float, tail: float) -> tuple[float, float, float]:
    """The spacing for thresholds from `low` to `high`, and the part of that range near `tail` that gets it."""
    spacing = _SPACING[model.noise]
    if model.noise == "student-t":
        spacing *= min(1.0, 1.5 * math.sqrt(1 - 2 / model.dof))  # its peak is narrower than its deviation
    spacing = min(max(spacing * max(tail, 1.0) ** 0.4, tail / 400), 0.8, max(tail / 3, 0.003))
    steepness = tail * (1 - model.a * model.a)  # how fast the density of a stable error falls off at the threshold
    if steepness > 0 and tail < 8 * spread(model):
        spacing = min(spacing, max(0.4 / steepness, 0.1))
    else:  # Where `a` moves the error by far more than the noise does, the noise need not be resolved.
        spacing = max(spacing, min(abs(1 - abs(model.a)) / 4, 1 / 300) * tail)
    width = _ZONE_NODES * spacing
    return spacing, max(low, tail - width), min(high, tail + width)


def grid_for(
    model: Model, zones: tuple[tuple[float, float, float], ...], largest: float, ages: int, gap: int, fineness: float
) -> Grid:
    """A grid with one or two fine zones, that reaches beyond the `largest` threshold and the errors of an outage.

    `ages` is the number of columns: the more there are, the longer a threshold stays in each cell outside the zones.
    `gap` is the least number of ticks between two attempts.
    """
    (spacing, low, high), (other_spacing, other_low, other_high) = zones[0], zones[-1]
    spacing = min(spacing, other_spacing)
    span = 2.5 * max(largest, high, other_high) + 8 * spread(model, gap / model.p01)
    if model.noise == "student-t":
        span *= 4
    growth = min(0.2, max(1.5 / math.sqrt(ages), 0.04))
    margin = 2 * spacing
    edges = (low - margin, high + margin, other_low - margin, other_high + margin)
    return make_grid(model, spacing / fineness, (0.05 / fineness, growth / fineness), edges, span)
