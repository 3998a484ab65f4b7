"""Where each setting stands in a policy's list of integers, and in `policy.bin` (see docs/formats.md)."""

FEATURES = 0
MEAN = 1
DECAY = 2  # |1 - |a|| = DECAY / 2^(15 + DECAY_SHIFT)
DECAY_SHIFT = 3
TABLE_SHIFT = 4
RETRY_AGE = 5
COLUMNS = 6
HEARTBEAT = 7  # 0: none
MIN_INTERVAL = 8
REFILL = 9  # the budget gains REFILL / REFILL_TICKS attempts a tick
REFILL_TICKS = 10
BURST = 11
PACE_SHIFT = 12
STEP_LIMIT = 13
FAST_WEIGHT = 14
SLOW_WEIGHT = 15
FAST_SHIFT = 16
SLOW_SHIFT = 17
RELEASE_SHIFT = 18
DRIFT_SHIFT = 19
DAY = 20  # a tick is STRIDE / DAY of a day
STRIDE = 21
POINTS = 22
PROFILE_SHIFT = 23
GAIN_WEIGHT = 24
GAIN_LEAK = 25
GAIN_SHIFT = 26
# These follow from the others.
PACE_AT = 27
POINTS_AT = 28
POINT_STRIDE = 29
PHASE_SHIFT = 30
PACKET_SIZE = 31
TAG = 32
# Then come the table, the pace and the profile's points.
TABLE_AT = 33

# The bits of FEATURES.
NEGATIVE = 1  # a < 0
GROWING = 2  # |a| > 1
OCTAVES = 4  # the table's columns serve the ages 0, 1, 2-3, 4-7 and so on
LIMITS = 8
BUDGET = 16
DRIFT = 32
PROFILE = 64
EXTRAS = DRIFT | PROFILE

MAGIC = b"SW"
VERSION = 1
HEADER = "<2sBBdd"  # magic, version, features, resolution, period
# The features that call for a section (0: always there), its bytes, and its first field.
SECTIONS = (
    (0, "<iHbBIH", MEAN),
    (LIMITS, "<II", HEARTBEAT),
    (BUDGET, "<IIHB", REFILL),
    (EXTRAS, "<H", STEP_LIMIT),
    (DRIFT, "<hhBBBB", FAST_WEIGHT),
    (PROFILE, "<HHBBBBB", DAY),
)
