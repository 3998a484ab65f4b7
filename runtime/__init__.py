"""What ships to a device: the sensor's decision and the receiver's estimator, in integers.

The same source runs on CPython and MicroPython and needs nothing but `struct`. The arithmetic is in plain
functions over two lists of integers, `policy` (indexed by `fields`) and `state` (indexed by `slots`), so that numba
can compile it too. The C in `c/` follows it file by file and gives the same bits.
"""

from .estimator import Estimator
from .policy import Policy
from .sensor import ACKED, LOST, NOT_SENT, UNCONFIRMED, Sensor

__all__ = ["ACKED", "LOST", "NOT_SENT", "UNCONFIRMED", "Estimator", "Policy", "Sensor"]
