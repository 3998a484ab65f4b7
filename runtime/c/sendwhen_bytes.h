/* Little-endian numbers at any alignment, and the checksum that ends a policy and a saved state. */
#ifndef SENDWHEN_BYTES_H
#define SENDWHEN_BYTES_H

#include "sendwhen.h"

SENDWHEN_INLINE uint16_t sendwhen_get16(const uint8_t *bytes) {
    return (uint16_t)(bytes[0] | (unsigned)bytes[1] << 8);
}

SENDWHEN_INLINE int16_t sendwhen_get_signed16(const uint8_t *bytes) {
    return (int16_t)((int32_t)(sendwhen_get16(bytes) ^ 0x8000u) - 0x8000);
}

SENDWHEN_INLINE void sendwhen_put16(uint8_t *bytes, uint16_t value) {
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
}

static inline uint32_t sendwhen_get32(const uint8_t *bytes) {
    return sendwhen_get16(bytes) | (uint32_t)sendwhen_get16(bytes + 2) << 16;
}

static inline int32_t sendwhen_get_signed32(const uint8_t *bytes) {
    return (int32_t)sendwhen_get_signed16(bytes + 2) * 65536 + (int32_t)sendwhen_get16(bytes);
}

static inline void sendwhen_put32(uint8_t *bytes, uint32_t value) {
    sendwhen_put16(bytes, (uint16_t)value);
    sendwhen_put16(bytes + 2, (uint16_t)(value >> 16));
}

/* The CRC-32 of zlib. */
static inline uint32_t sendwhen_crc32(const uint8_t *bytes, size_t size) {
    uint32_t crc = UINT32_C(0xFFFFFFFF);
    while (size--) {
        uint8_t bit;
        crc ^= *bytes++;
        for (bit = 0; bit < 8; bit++) crc = crc & 1u ? crc >> 1 ^ UINT32_C(0xEDB88320) : crc >> 1;
    }
    return ~crc;
}

static inline bool sendwhen_is_sealed(const uint8_t *bytes, size_t size) {
    return size > 4 && sendwhen_crc32(bytes, size - 4) == sendwhen_get32(bytes + size - 4);
}

#endif
