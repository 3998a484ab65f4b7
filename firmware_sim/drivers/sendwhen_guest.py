"""Runs on MicroPython, and trades batches of ticks for their results with `sendwhen_micropython.py`.

The collector of the WebAssembly build overlooks the frames of all but the smallest functions, and frees what is in
use there. So it runs only from `serve`, with everything that lasts held by a global.
"""

import binascii
import gc

_RECORD, _EVENT_AT = 24, 6


class _Server:
    def __init__(self) -> None:
        self._ends, self._script, self._results = None, b"", bytearray()

    def _exchange(self) -> None:
        reply = __import__("host").call("exchange", '{"args": ["' + binascii.hexlify(self._results).decode() + '"]}')
        self._script, self._results = binascii.unhexlify(reply.split('"')[-2]), bytearray()

    def _advance(self) -> bool:
        if self._ends is None:
            module = __import__("sendwhen_bound")
            self._ends = __import__("sendwhen_tick").Ends(module.POLICY, module.Sensor, module.Estimator)
            return True
        if len(self._results) == len(self._script):
            self._exchange()
        # An event's checksums leave much garbage, so a piece ends with the first.
        end = len(self._results) + _RECORD
        while end < len(self._script) and not self._script[end - _RECORD + _EVENT_AT]:
            end += _RECORD
        self._results.extend(self._ends.run(self._script[len(self._results) : end]))
        return bool(self._script)

    def advance(self) -> bool:
        """Do as much as the heap surely has room for. False once the input has ended, or something was raised."""
        try:
            return self._advance()
        except Exception as error:
            print(repr(error))
            return False


_SERVER = _Server()


def serve() -> None:
    gc.disable()
    while _SERVER.advance():
        gc.collect()
