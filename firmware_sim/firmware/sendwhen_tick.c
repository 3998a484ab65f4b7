/* Runs ticks on the generated C, through its public calls alone. */
#include "sendwhen_tick.h"

#include "sendwhen_bound.h"

enum { DELIVER_PACKET = 1, DELIVER_INTRUDER = 2, NO_REPORT = 4, WHILE_PENDING = 0x80 };
enum { START = 1, REBOOT, SET_TICK, NEW_ESTIMATOR, SLEEP, DAMAGED_STATE, FOREIGN_STATE, HANDOVER };

static SENDWHEN_BOUND(sensor) sensor;
static SENDWHEN_BOUND(estimator) estimator;

uint32_t sendwhen_crc_add(uint32_t crc, uint8_t byte) {
    uint8_t bit;
    crc ^= byte;
    for (bit = 0; bit < 8; bit++) crc = crc & 1u ? crc >> 1 ^ UINT32_C(0xEDB88320) : crc >> 1;
    return crc;
}

static void store32(uint8_t *bytes, uint32_t value) {
    uint8_t at;
    for (at = 0; at < 4; at++, value >>= 8) bytes[at] = (uint8_t)value;
}

/* Volatile, lest the compiler call a memset that the chip may lack. */
static void fill(void *memory, size_t size, uint8_t value) {
    volatile uint8_t *byte = (volatile uint8_t *)memory;
    while (size--) *byte++ = value;
}

static void mark_as_foreign(uint8_t *saved, uint8_t size) {
    uint32_t crc = UINT32_C(0xFFFFFFFF);
    uint8_t at;
    saved[1] ^= 1;
    for (at = 0; at + 4 < size; at++) crc = sendwhen_crc_add(crc, saved[at]);
    store32(saved + at, ~crc);
}

static void happen(uint8_t event, uint32_t argument, uint8_t *result) {
    uint8_t saved[SENDWHEN_BOUND_CONSTANT(STATE_SIZE)], size = 0, at;
    uint32_t digest = 0;
    if (event >= SLEEP) size = SENDWHEN_BOUND(sensor_save)(&sensor, saved);
    for (at = 0; at < size; at++) digest = digest * 31u + saved[at];
    store32(result + SENDWHEN_AT_SAVED, digest);

    /* Memory holds rubbish after a reset. */
    if (event == START || event == REBOOT || event == HANDOVER || event == SLEEP) fill(&sensor, sizeof sensor, 0xA5);
    if (event == START || event == REBOOT || event == HANDOVER) SENDWHEN_BOUND(sensor_init)(&sensor, argument);
    if (event == START || event == NEW_ESTIMATOR) {
        fill(&estimator, sizeof estimator, 0xA5);
        SENDWHEN_BOUND(estimator_init)(&estimator);
    }
    if (event == SET_TICK) SENDWHEN_BOUND(sensor_set_tick)(&sensor, argument);
    if (!size) return;

    if (event == FOREIGN_STATE) mark_as_foreign(saved, size);
    if (event == DAMAGED_STATE) {
        uint16_t place = (uint16_t)((argument & 0xFFFFu) >> 3);
        while (place >= size) place = (uint16_t)(place - size);
        saved[place] = (uint8_t)(saved[place] ^ 1u << (argument & 7u));
    }
    result[SENDWHEN_AT_STATE_REFUSED] = event == HANDOVER ? !SENDWHEN_BOUND(sensor_inherit)(&sensor, saved, size)
                                                          : !SENDWHEN_BOUND(sensor_restore)(&sensor, saved, size);
}

static void run_tick(const uint8_t *tick, uint8_t *result) {
    uint8_t packet[SENDWHEN_BOUND_CONSTANT(PACKET_MAX)], event = tick[SENDWHEN_AT_EVENT], size, at;
    const uint8_t *given = NULL;
    fill(result, SENDWHEN_RECORD, 0);

    if (event && event < WHILE_PENDING) happen(event, SENDWHEN_LOAD32(tick + SENDWHEN_AT_ARGUMENT), result);
    size = SENDWHEN_BOUND(sensor_step)(&sensor, (int32_t)SENDWHEN_LOAD32(tick + SENDWHEN_AT_READING), packet);
    if (event > WHILE_PENDING) happen(event & 0x7F, SENDWHEN_LOAD32(tick + SENDWHEN_AT_ARGUMENT), result);
    if (size && tick[SENDWHEN_AT_REPORT] != NO_REPORT) {
        SENDWHEN_BOUND(sensor_report)(&sensor, (sendwhen_outcome)tick[SENDWHEN_AT_REPORT]);
    }
    result[SENDWHEN_AT_PACKET_SIZE] = size;
    for (at = 0; at < size && at < sizeof packet; at++) result[SENDWHEN_AT_PACKET + at] = packet[at];

    if (tick[SENDWHEN_AT_DELIVERY] == DELIVER_INTRUDER) {
        given = tick + SENDWHEN_AT_INTRUDER;
        size = tick[SENDWHEN_AT_INTRUDER_SIZE];
    } else if (tick[SENDWHEN_AT_DELIVERY] == DELIVER_PACKET && size) {
        given = packet;
    }
    store32(result + SENDWHEN_AT_ESTIMATE, (uint32_t)SENDWHEN_BOUND(estimator_step)(&estimator, given, given ? size : 0));
    result[SENDWHEN_AT_STALE] = SENDWHEN_BOUND(estimator_stale)(&estimator);
    result[SENDWHEN_AT_REFUSED] = SENDWHEN_BOUND(estimator_refused)(&estimator);
}

void sendwhen_run(const uint8_t *ticks, uint8_t *results, size_t count) {
    for (; count; count--, ticks += SENDWHEN_RECORD, results += SENDWHEN_RECORD) run_tick(ticks, results);
}
