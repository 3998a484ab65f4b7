/* Feeds the report's C listing with readings from standard input, and prints its packets. Every third is lost. */
#include <stdio.h>

#include "listing.c"

static unsigned tick, attempts;

bool radio_send(const uint8_t *packet, uint8_t size) {
    printf("%u ", tick);
    for (uint8_t i = 0; i < size; i++) printf("%02x", packet[i]);
    printf("\n");
    return ++attempts % 3 != 0;
}

int main(void) {
#ifdef BOOT_TIME
    on_boot(BOOT_TIME);
#else
    on_boot();
#endif
    for (double value; scanf("%lf", &value) == 1; tick++) {
#ifdef BOOT_TIME
        if (tick == SET_TICK) on_clock_set(SET_TIME);
#endif
        on_reading(value);
    }
    return 0;
}
