/* Serves ticks on an emulated ATmega328P, through two spare registers that sendwhen_simavr.c watches. */
#include <avr/io.h>

#include "sendwhen_tick.h"

int main(void) {
    uint8_t tick[SENDWHEN_RECORD], result[SENDWHEN_RECORD], at;
    for (;;) {
        for (at = 0; at < SENDWHEN_RECORD; at++) tick[at] = GPIOR1;
        sendwhen_run(tick, result, 1);
        for (at = 0; at < SENDWHEN_RECORD; at++) GPIOR2 = result[at];
    }
}
