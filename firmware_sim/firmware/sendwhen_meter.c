/* Runs ticks on the sensor's side alone, in place of sendwhen_tick.c, so that the linker drops all the rest. */
#include "sendwhen_bound.h"
#include "sendwhen_tick.h"

SENDWHEN_BOUND(sensor) sendwhen_metered;

/* The chips' linker script keeps this section apart, and all other code counts. */
__attribute__((section(".text.sendwhen_meter"))) void sendwhen_run(const uint8_t *ticks, uint8_t *results, size_t count) {
    for (; count; count--, ticks += SENDWHEN_RECORD) {
        int32_t reading = (int32_t)SENDWHEN_LOAD32(ticks + SENDWHEN_AT_READING);
        if (ticks[SENDWHEN_AT_EVENT]) {
            SENDWHEN_BOUND(sensor_init)(&sendwhen_metered, SENDWHEN_LOAD32(ticks + SENDWHEN_AT_ARGUMENT));
        }
        if (SENDWHEN_BOUND(sensor_step)(&sendwhen_metered, reading, results)) {
            SENDWHEN_BOUND(sensor_report)(&sendwhen_metered, (sendwhen_outcome)ticks[SENDWHEN_AT_REPORT]);
        }
    }
}
