"""The runtime's `trend`, without branches: the drift and the profile's gain, which the sensor learns and sends."""

from typing import TypeVar

from ...runtime import fields as f
from .algebra import Value
from .predictor import Prediction

_Number = TypeVar("_Number", int, Value)


def trend_columns(policy: list[int]) -> dict[str, str]:
    found = {}
    if policy[f.FEATURES] & f.DRIFT:
        found["fast"] = "a fast leaky sum of the signal's steps, in 256ths of a count"
        found["slow"] = "a slow one"
    if policy[f.FEATURES] & f.PROFILE:
        found["clock"] = f"the sensor's time of day, from 0 to {policy[f.DAY] - 1}"
        found["gain_sum"] = f"the gain that the next packet carries, times {1 << policy[f.GAIN_SHIFT]}"
    return found


def gain_as_sum(policy: list[int], gain: _Number) -> _Number:
    return (gain * 2 + 1) << (policy[f.GAIN_SHIFT] - 1)


def observed(now: Prediction, step: Value) -> dict[str, Value]:
    """The columns that change with the part of the signal's last step that the profile did not explain."""
    policy, state, changes = now.policy, now.state, {}
    step = step.clamp(-policy[f.STEP_LIMIT], policy[f.STEP_LIMIT])
    if policy[f.FEATURES] & f.DRIFT:
        for name, weight, shift in (("fast", f.FAST_WEIGHT, f.FAST_SHIFT), ("slow", f.SLOW_WEIGHT, f.SLOW_SHIFT)):
            changes[name] = state[name] + step * policy[weight] - (state[name] >> policy[shift])
    if policy[f.FEATURES] & f.PROFILE and policy[f.GAIN_WEIGHT]:
        total = state["gain_sum"]
        total += (gain_as_sum(policy, state["gain"]) - total) >> policy[f.GAIN_LEAK]
        total += now.slope() * step * policy[f.GAIN_WEIGHT]
        changes["gain_sum"] = total.clamp(0, (64 << policy[f.GAIN_SHIFT]) - 1)
    return changes


def trend_fields(policy: list[int], state: dict[str, Value]) -> dict[str, Value]:
    """The columns that a packet has besides its head and its reading."""
    found = {}
    if policy[f.FEATURES] & f.DRIFT:
        found["drift"] = ((state["fast"] + state["slow"]) >> (policy[f.DRIFT_SHIFT] + 2)).clamp(-32767, 32767)
    if policy[f.FEATURES] & f.PROFILE:
        found["time"] = state["clock"] // (1 << policy[f.PHASE_SHIFT])
        found["gain"] = state["gain_sum"] // (1 << policy[f.GAIN_SHIFT])
    return found
