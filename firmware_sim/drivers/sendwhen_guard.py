"""Runs a command until standard input closes, so that it ends with its starter even if that is killed."""

import os
import signal
import subprocess
import sys
import threading


def main() -> None:
    child = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL, close_fds=False)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: child.kill())

    def wait_for_close() -> None:
        os.read(0, 1)
        child.kill()

    threading.Thread(target=wait_for_close, daemon=True).start()
    sys.exit(child.wait())


if __name__ == "__main__":
    main()
