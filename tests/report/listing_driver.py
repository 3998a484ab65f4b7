"""Like listing_driver.c, for the MicroPython listing: listing_driver.py LISTING BOOT_TIME SET_TICK SET_TIME"""

import sys
from pathlib import Path

listing = Path(sys.argv[1])
now, set_tick, set_time = map(int, sys.argv[2:])
attempts = []


def radio_send(packet):
    print(tick, packet.hex())
    attempts.append(packet)
    return len(attempts) % 3 != 0


sys.path.insert(0, str(listing.parent))
node = {"radio_send": radio_send, "unix_seconds": lambda: now}
exec(listing.read_text(), node)
for tick, value in enumerate(sys.stdin.read().split()):
    if tick == set_tick and "on_clock_set" in node:
        now = set_time
        node["on_clock_set"]()
    node["on_reading"](None if value == "nan" else float(value))
