/* One tick of a script: the host supplies the reading and the link, and the policy decides. */
#ifndef SENDWHEN_TICK_H
#define SENDWHEN_TICK_H

#include <stddef.h>
#include <stdint.h>

/* The bytes of a tick, and of a result. Numbers are little-endian. */
#define SENDWHEN_RECORD 24

enum { /* where the fields of a tick start */
    SENDWHEN_AT_READING = 0,
    SENDWHEN_AT_REPORT = 4,
    SENDWHEN_AT_DELIVERY = 5,
    SENDWHEN_AT_EVENT = 6,
    SENDWHEN_AT_INTRUDER_SIZE = 7,
    SENDWHEN_AT_ARGUMENT = 8,
    SENDWHEN_AT_INTRUDER = 12
};

enum { /* and those of a result */
    SENDWHEN_AT_ESTIMATE = 0,
    SENDWHEN_AT_STALE = 4,
    SENDWHEN_AT_REFUSED = 5,
    SENDWHEN_AT_PACKET_SIZE = 6,
    SENDWHEN_AT_PACKET = 7,
    SENDWHEN_AT_STATE_REFUSED = 18,
    SENDWHEN_AT_SAVED = 20
};

void sendwhen_run(const uint8_t *ticks, uint8_t *results, size_t count);

/* One byte more of zlib's CRC-32, which starts as all ones and ends inverted. */
uint32_t sendwhen_crc_add(uint32_t crc, uint8_t byte);

/* A macro, so that the meter's own work stays out of the section that it measures. */
#define SENDWHEN_LOAD32(bytes) \
    ((uint32_t)(bytes)[0] | (uint32_t)(bytes)[1] << 8 | (uint32_t)(bytes)[2] << 16 | (uint32_t)(bytes)[3] << 24)

#endif
