"""The bytes of a packet: head, reading, drift and day where the policy has them, and a check."""

from . import fields as f

SIZE_MAX = 11
# The head.
SEQUENCE_MASK = 0x3FFF
BOOT = 0x4000
FAILURE = 0x8000


def mix(check: int, word: int) -> int:
    """The multiplier is odd, so a change to any one word, or to the policy's tag, changes the check."""
    return (check ^ word) * 0x2F4B & 0xFFFF


def put_word(packet: bytearray, at: int, word: int) -> None:
    packet[at] = word & 255
    packet[at + 1] = word >> 8 & 255


def word_at(packet: bytes, at: int) -> int:
    return packet[at] + packet[at + 1] * 256


def check_of(policy: list[int], packet: bytes) -> int:
    check = mix(mix(mix(policy[f.TAG], word_at(packet, 0)), word_at(packet, 2)), packet[4])
    if policy[f.PACKET_SIZE] > 7:
        check = mix(check, word_at(packet, 5))
    if policy[f.PACKET_SIZE] > 9:
        check = mix(check, word_at(packet, 7))
    return check


def write(policy: list[int], packet: bytearray, head: int, reading: int, drift: int, day: int) -> int:
    """Fill `packet`, and return its size."""
    size = policy[f.PACKET_SIZE]
    put_word(packet, 0, head)
    put_word(packet, 2, reading)
    packet[4] = reading >> 16 & 255
    if policy[f.FEATURES] & f.DRIFT:
        put_word(packet, 5, drift)
    if policy[f.FEATURES] & f.PROFILE:
        put_word(packet, size - 4, day)
    put_word(packet, size - 2, check_of(policy, packet))  # pyright: ignore[reportArgumentType]
    return size


def reading_of(packet: bytes) -> int:
    return word_at(packet, 2) + ((packet[4] ^ 128) - 128) * 65536


def drift_of(policy: list[int], packet: bytes) -> int:
    return (word_at(packet, 5) ^ 0x8000) - 0x8000 if policy[f.FEATURES] & f.DRIFT else 0


def day_of(policy: list[int], packet: bytes) -> int:
    return word_at(packet, policy[f.PACKET_SIZE] - 4) if policy[f.FEATURES] & f.PROFILE else 0


def is_intact(policy: list[int], packet: bytes, size: int) -> bool:
    """Whether these are the undamaged bytes of a packet of this policy."""
    if size != policy[f.PACKET_SIZE] or word_at(packet, size - 2) != check_of(policy, packet):
        return False
    if policy[f.FEATURES] & f.PROFILE:
        return (day_of(policy, packet) & 1023) << policy[f.PHASE_SHIFT] < policy[f.DAY]
    return True
