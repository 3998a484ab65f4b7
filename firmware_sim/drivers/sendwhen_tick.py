"""Runs a script's ticks on a Python runtime. The twin of `firmware/sendwhen_tick.c`; `script.py` has the records."""

import struct

RECORD = 24
_NO_READING = _UNKNOWN = -0x80000000
_NO_REPORT = 4
_PACKET, _INTRUDER = 1, 2
_START, _REBOOT, _SET_TICK, _NEW_ESTIMATOR, _SLEEP, _DAMAGED_STATE, _FOREIGN_STATE, _HANDOVER = range(1, 9)
_WHILE_PENDING = 0x80


def _digest(data: bytes) -> int:
    digest = 0
    for byte in data:
        digest = (digest * 31 + byte) & 0xFFFFFFFF
    return digest


def _as_foreign(saved: bytes) -> bytes:
    body = bytearray(saved[:-4])
    body[1] ^= 1
    crc = 0xFFFFFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xEDB88320 if crc & 1 else crc >> 1
    return bytes(body) + struct.pack("<I", crc ^ 0xFFFFFFFF)


class Ends:
    """A sensor and an estimator of the given classes."""

    def __init__(self, policy: object, sensor: type, estimator: type) -> None:
        self._policy, self._sensor_class, self._estimator_class = policy, sensor, estimator
        self._sensor, self._estimator = sensor(policy, 0), estimator(policy)

    def _happen(self, event: int, argument: int) -> tuple[bool, int]:
        """Returns whether a saved state was refused, and its digest."""
        saved = self._sensor.save() if event >= _SLEEP else b""
        if event in (_START, _REBOOT, _HANDOVER):
            self._sensor = self._sensor_class(self._policy, argument)
        if event in (_START, _NEW_ESTIMATOR):
            self._estimator = self._estimator_class(self._policy)
        if event == _SET_TICK:
            self._sensor.set_tick(argument)
        offered = bytearray(_as_foreign(saved) if event == _FOREIGN_STATE else saved)
        if event == _DAMAGED_STATE:
            offered[((argument & 0xFFFF) >> 3) % len(saved)] ^= 1 << (argument & 7)
        try:
            if event == _HANDOVER:
                self._sensor.inherit(saved)
            elif saved:
                self._sensor = self._sensor_class.restore(self._policy, bytes(offered))
        except ValueError:
            return True, _digest(saved)
        return False, _digest(saved)

    def run(self, script: bytes) -> bytearray:
        results = bytearray(len(script))
        for at in range(0, len(script), RECORD):
            reading, report, delivery, event, size, argument = struct.unpack_from("<iBBBBI", script, at)
            if 0 < event < _WHILE_PENDING:
                struct.pack_into("<HI", results, at + 18, *self._happen(event, argument))
            packet = self._sensor.step(None if reading == _NO_READING else reading)
            if event > _WHILE_PENDING:
                struct.pack_into("<HI", results, at + 18, *self._happen(event - _WHILE_PENDING, argument))
            if packet:
                results[at + 6] = len(packet)
                results[at + 7 : at + 7 + len(packet)] = packet
                if report != _NO_REPORT:
                    self._sensor.report(report)
            if delivery != _PACKET:
                packet = script[at + 12 : at + 12 + size] if delivery == _INTRUDER else None
            estimator = self._estimator
            estimate = estimator.step(packet)
            struct.pack_into(
                "<iBB", results, at, _UNKNOWN if estimate is None else estimate, estimator.stale, estimator.refused
            )
        return results
