/* The board's end of `sendwhen verify --port`. Build it with sendwhen_loop.c, sendwhen_tick.c and the policy's C.
 *
 * Set up a serial line, define the two functions below, and call sendwhen_serve() for ever. */
#ifndef SENDWHEN_LOOP_H
#define SENDWHEN_LOOP_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Wait for a byte from the host. */
uint8_t sendwhen_board_read(void);

/* Send a byte to the host, waiting for room if need be. */
void sendwhen_board_write(uint8_t byte);

/* Wait for one request, and answer it. */
void sendwhen_serve(void);

#ifdef __cplusplus
}
#endif

#endif
