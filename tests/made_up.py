"""Synthetic logs with known structure, and a replay that shares no code with the compiler's."""

import numpy as np
from sendwhen.runtime import ACKED, UNCONFIRMED, Estimator, Policy, Sensor

START = 1_700_006_400  # a midnight, UTC
PERIOD = 900
TICKS_A_DAY = 96


def ar1(a, size, seed=0):
    values = np.random.default_rng(seed).normal(size=size)
    for tick in range(1, size):
        values[tick] += a * values[tick - 1]
    return values


def daily(size, height=20.0):
    return height * np.sin(2 * np.pi * np.arange(size) / TICKS_A_DAY)


def bursty_link(size, p01=0.3, p11=0.9, seed=1):
    link = [True]
    for chance in np.random.default_rng(seed).random(size - 1):
        link.append(bool(chance < (p11 if link[-1] else p01)))
    return link


def write_signal(path, values, heading="time,level"):
    rows = (f"{START + tick * PERIOD},{'' if np.isnan(value) else f'{value:.3f}'}" for tick, value in enumerate(values))
    path.write_text("\n".join([heading, *rows]) + "\n", encoding="utf-8")
    return path


def write_link(path, link):
    path.write_text("delivered\n" + "".join(f"{delivered:d}\n" for delivered in link))
    return path


def play(folder, values, link, first=0):
    """The mean squared error and the ticks of all attempts, for values that begin `first` ticks after START."""
    policy = Policy((folder / "policy.bin").read_bytes())
    sensor, estimator = Sensor(policy, tick=START // PERIOD + first), Estimator(policy)
    squared, attempts = 0.0, []
    for tick, value in enumerate(values):
        packet = sensor.step(round(value / policy.resolution))
        arrives = packet is not None and (tick == 0 or link[tick % len(link)])
        if packet is not None:
            attempts.append(tick)
            sensor.report(ACKED if arrives else UNCONFIRMED)
        squared += (value - estimator.step(packet if arrives else None) * policy.resolution) ** 2
    return squared / len(values), np.array(attempts)


def best_deadband_cost(values, link, price):
    """Of holding the last value, at the best of many widths for these very values."""
    widths = np.diff(values).std() * np.geomspace(0.3, 30, 60)
    held, cost = np.full(widths.size, values[0]), np.zeros(widths.size)
    for tick, value in enumerate(values):
        sends = np.abs(value - held) >= widths
        if link[tick % len(link)]:
            held[sends] = value
        cost += (value - held) ** 2 + price * sends
    return cost.min() / len(values)
