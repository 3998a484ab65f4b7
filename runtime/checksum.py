"""The checksum that ends a policy and a saved state."""

import struct


def plain_crc32(data: bytes) -> int:
    """The CRC-32 of zlib, for a MicroPython that was built without it."""
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xEDB88320 if crc & 1 else crc >> 1
    return crc ^ 0xFFFFFFFF


try:
    from binascii import crc32
except ImportError:
    crc32 = plain_crc32


def seal(data: bytes) -> bytes:
    return data + struct.pack("<I", crc32(data))


def is_sealed(data: bytes) -> bool:
    return len(data) > 4 and seal(data[:-4]) == data
