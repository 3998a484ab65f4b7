/* The runtime's calls behind one entry point, on a loaded policy or, with -DGENERATED, on the one in policy.h.
 *
 * Every buffer that the runtime sees has just the size that it may use, so that a sanitizer notices a byte more. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef GENERATED
#include "policy.h"
#define CALL(name) policy_##name
#define ITS_POLICY
#define PACKET_SIZE POLICY_PACKET_MAX
#define STATE_SIZE POLICY_STATE_SIZE
#else
#include "sendwhen_loaded.h"
#define CALL(name) sendwhen_##name
#define ITS_POLICY , &ends->policy
#define PACKET_SIZE ends->policy.packet_size
#define STATE_SIZE sendwhen_state_size(&ends->policy)
#endif

typedef struct {
    uint8_t *blob;
    sendwhen_policy policy;
    CALL(sensor) sensor;
    CALL(estimator) estimator;
} Ends;

size_t ends_size(void) {
    return sizeof(Ends);
}

static size_t load(Ends *ends, uint8_t **given, size_t size, uint8_t *reply) {
#ifdef GENERATED
    (void)ends, (void)given, (void)size;
    reply[0] = 0;
#else
    reply[0] = (uint8_t)sendwhen_policy_load(&ends->policy, *given, size);
    if (reply[0] == SENDWHEN_POLICY_OK) {
        uint8_t *old = ends->blob;
        ends->blob = *given;
        *given = old;
    }
#endif
    return 1;
}

static size_t estimate(Ends *ends, const uint8_t *packet, size_t size, uint8_t *reply) {
    int32_t counts = CALL(estimator_step)(&ends->estimator, packet, size);
    memcpy(reply, &counts, 4);
    reply[4] = CALL(estimator_stale)(&ends->estimator);
    reply[5] = CALL(estimator_refused)(&ends->estimator);
    return 6;
}

/* The calls are named in backends.py. Returns the size of the reply. */
size_t serve(Ends *ends, int call, const uint8_t *request, size_t size, uint8_t *reply) {
    uint8_t *given = memcpy(malloc(size), request, size), *room = NULL;
    size_t length = 0;
    int32_t number = 0;
    if (size == 4) memcpy(&number, given, 4);
    switch (call) {
    case 'L':
        length = load(ends, &given, size, reply);
        break;
    case 'I':
        memset(&ends->sensor, 0xA5, sizeof ends->sensor);
        CALL(sensor_init)(&ends->sensor ITS_POLICY, (uint32_t)number);
        break;
    case 'S':
        length = CALL(sensor_step)(&ends->sensor, number, room = malloc(PACKET_SIZE));
        break;
    case 'R':
        CALL(sensor_report)(&ends->sensor, (sendwhen_outcome)number);
        break;
    case 'T':
        CALL(sensor_set_tick)(&ends->sensor, (uint32_t)number);
        break;
    case 'V':
        length = CALL(sensor_save)(&ends->sensor, room = malloc(STATE_SIZE));
        break;
    case 'O':
        reply[length++] = CALL(sensor_restore)(&ends->sensor ITS_POLICY, given, size);
        break;
    case 'H':
        reply[length++] = CALL(sensor_inherit)(&ends->sensor, given, size);
        break;
    case 'E':
        memset(&ends->estimator, 0xA5, sizeof ends->estimator);
        CALL(estimator_init)(&ends->estimator ITS_POLICY);
        break;
    case 'N':
    case 'P':
        length = estimate(ends, call == 'P' ? given : NULL, size, reply);
        break;
    default:
        abort();
    }
    if (room) memcpy(reply, room, length);
    free(room);
    free(given);
    return length;
}

/* A request is its call, three bytes of size and its bytes; a reply is one byte of size and its bytes. */
int main(void) {
    static uint8_t request[1 << 16];
    static Ends ends;
    uint8_t head[4], reply[SENDWHEN_STATE_MAX];
    while (fread(head, 4, 1, stdin)) {
        size_t size = fread(request, 1, head[1] + 256u * head[2] + 65536u * head[3], stdin);
        size_t length = serve(&ends, head[0], request, size, reply);
        putchar((int)length);
        fwrite(reply, 1, length, stdout);
    }
    return 0;
}
