"""Where each value stands in the state of a sensor or an estimator, and the ranges that the values keep.

With 16-bit readings no value or product reaches 2^30, above which MicroPython allocates.
"""

LEVEL = 0  # the prediction's distance from its centre, in 64ths of a count
READING = 1  # the latest one, or MISSING
AGE = 2  # sensor: idle ticks since the last attempt; estimator: ticks since the last packet
CREDIT = 3  # progress towards one more attempt in the budget
SEQUENCE = 4
SPENT = 5  # attempts that the budget has not yet earned back
FLAGS = 6
GRACE = 7  # ticks before a failed probe may be announced
CARRY = 8  # the part of the decay that was too small for LEVEL
GAIN = 9  # the profile's size, in 16ths
# The rest serve a drift or a profile.
CENTRE = 10  # mean plus profile
RESERVE = 11  # drift that has yet to be added to LEVEL
FAST = 12  # two leaky sums of the signal's steps, in 256ths of a count
SLOW = 13
GAIN_SUM = 14
CLOCK = 15  # the sensor's time of day
PHASE = 16  # the prediction's time of day, which only a delivered packet sets
SIZE = 17

READING_MIN = -0x800000
READING_MAX = 0x7FFFFF
MISSING = 0x1000000
LEVEL_MAX = 0x3FFFFFFF
AGE_MAX = 0x1000000
SUM_MAX = 0x10000000
RESERVE_MAX = 0x4000000
UNIT_GAIN = 16

# The sensor's FLAGS.
AFTER_LOSS = 1
OWES_FAILURE = 2  # the receiver may hold a value
DOUBT = 4  # an unconfirmed packet may have arrived
OWES_VALUE = 8  # the receiver may hold no value
PENDING = 16  # a packet awaits its report
AGAIN = 32  # the radio refused the last packet
BOOT = 64  # nothing was acknowledged yet
MOVED = 128  # the clock was corrected while a packet was pending

# The estimator's FLAGS.
HEARD = 1
KNOWN = 2
REFUSED = 4
