"""Serves ticks on standard input and output with the generated module beside this file."""

import sys
from importlib import import_module


def main() -> None:
    driver, module = import_module("sendwhen_tick"), import_module("sendwhen_bound")
    ends = driver.Ends(module.POLICY, module.Sensor, module.Estimator)
    source, sink = sys.stdin.buffer, sys.stdout.buffer
    while count := int.from_bytes(source.read(2), "little"):
        sink.write(ends.run(source.read(count * driver.RECORD)))
        sink.flush()


if __name__ == "__main__":
    main()
