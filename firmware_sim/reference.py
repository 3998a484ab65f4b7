"""The results that every target must give: those of this package's runtime, interpreted, on `policy.bin`."""

import numpy as np

from ..runtime import Estimator, Policy, Sensor
from .drivers.sendwhen_tick import Ends
from .script import RESULT
from .target import Run


def reference(policy: Policy) -> Run:
    ends = Ends(policy, Sensor, Estimator)
    return lambda script: np.frombuffer(ends.run(script.tobytes()), RESULT)
