/* The receiver's side: the best guess at the signal in every tick. */
#ifndef SENDWHEN_ESTIMATOR_H
#define SENDWHEN_ESTIMATOR_H

#include "sendwhen_packet.h"
#include "sendwhen_predictor.h"

/* The estimator's `flags`. */
#define SENDWHEN_HEARD 1u
#define SENDWHEN_KNOWN 2u
#define SENDWHEN_REFUSED 4u

/* A packet up to so many attempts behind the newest is late. In a silence of so many ticks the sensor's counter
 * cannot come round to there, so no new packet is ever taken for a late one. */
#define SENDWHEN_LATE_WINDOW 128u
#define SENDWHEN_LATE_TICKS 8192u

SENDWHEN_INLINE bool sendwhen_is_late(const sendwhen_state *state, unsigned head) {
    if ((head & SENDWHEN_HEAD_BOOT) || !(state->flags & SENDWHEN_HEARD)) return false;
    return ((state->sequence - head) & SENDWHEN_SEQUENCE_MASK) < SENDWHEN_LATE_WINDOW &&
           state->age < SENDWHEN_LATE_TICKS;
}

/* One tick, from a cleared state; `packet` is NULL if none came. Returns counts, or SENDWHEN_UNKNOWN. */
SENDWHEN_INLINE int32_t sendwhen_receive(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras,
                                         const uint8_t *packet, size_t size) {
    sendwhen_fields fields;
    state->flags = (uint8_t)(state->flags & ~SENDWHEN_REFUSED);
    if (state->age <= SENDWHEN_AGE_MAX) state->age++;
    sendwhen_advance(policy, state, extras);
    if (packet) {
        if (!sendwhen_read_packet(policy, packet, size, &fields)) {
            state->flags = (uint8_t)(state->flags | SENDWHEN_REFUSED);
        } else if (!sendwhen_is_late(state, fields.head)) {
            state->sequence = (uint16_t)(fields.head & SENDWHEN_SEQUENCE_MASK);
            state->age = 0;
            state->flags = fields.head & SENDWHEN_HEAD_FAILURE ? SENDWHEN_HEARD : SENDWHEN_HEARD | SENDWHEN_KNOWN;
            sendwhen_adopt(policy, state, extras, fields.reading, fields.drift, fields.day);
        }
    }
    if (!(state->flags & SENDWHEN_KNOWN)) return SENDWHEN_UNKNOWN;
    return sendwhen_clamp(sendwhen_prediction(policy, state, extras), SENDWHEN_READING_MIN, SENDWHEN_READING_MAX);
}

SENDWHEN_INLINE bool sendwhen_is_stale(const sendwhen_policy *policy, const sendwhen_state *state) {
    return policy->heartbeat && state->age > policy->heartbeat;
}

SENDWHEN_INLINE bool sendwhen_was_refused(const sendwhen_state *state) {
    return (state->flags & SENDWHEN_REFUSED) != 0;
}

#endif
