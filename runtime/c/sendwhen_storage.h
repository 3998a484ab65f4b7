/* A sensor's state as bytes, for deep sleep. */
#ifndef SENDWHEN_STORAGE_H
#define SENDWHEN_STORAGE_H

#include "sendwhen_sensor.h"

#define SENDWHEN_STATE_VERSION 1

SENDWHEN_INLINE uint8_t sendwhen_state_size(const sendwhen_policy *policy) {
    return policy->features & SENDWHEN_EXTRAS ? SENDWHEN_STATE_MAX : SENDWHEN_STATE_MIN;
}

/* Returns the number of bytes written. */
SENDWHEN_INLINE uint8_t sendwhen_save(const sendwhen_policy *policy, const sendwhen_state *state,
                                      const sendwhen_extras *extras, uint8_t *saved) {
    uint8_t size = sendwhen_state_size(policy);
    saved[0] = SENDWHEN_STATE_VERSION;
    sendwhen_put32(saved + 1, policy->checksum);
    sendwhen_put32(saved + 5, (uint32_t)state->level);
    sendwhen_put32(saved + 9, (uint32_t)state->reading);
    sendwhen_put32(saved + 13, state->age);
    sendwhen_put32(saved + 17, state->credit);
    sendwhen_put16(saved + 21, state->sequence);
    sendwhen_put16(saved + 23, state->spent);
    saved[25] = state->flags;
    saved[26] = state->grace;
    saved[27] = state->carry;
    saved[28] = state->gain;
    if (policy->features & SENDWHEN_EXTRAS) {
        sendwhen_put32(saved + 29, (uint32_t)extras->centre);
        sendwhen_put32(saved + 33, (uint32_t)extras->reserve);
        sendwhen_put32(saved + 37, (uint32_t)extras->fast);
        sendwhen_put32(saved + 41, (uint32_t)extras->slow);
        sendwhen_put32(saved + 45, (uint32_t)extras->gain_sum);
        sendwhen_put16(saved + 49, extras->clock);
        sendwhen_put16(saved + 51, extras->phase);
    }
    sendwhen_put32(saved + size - 4, sendwhen_crc32(saved, size - 4u));
    return size;
}

static inline bool sendwhen_is_saved_state(const uint8_t *saved, size_t size) {
    return (size == SENDWHEN_STATE_MIN || size == SENDWHEN_STATE_MAX) && saved[0] == SENDWHEN_STATE_VERSION &&
           sendwhen_is_sealed(saved, size);
}

static inline bool sendwhen_is_within(const uint8_t *bytes, int32_t most) {
    return sendwhen_size(sendwhen_get_signed32(bytes)) <= (uint32_t)most;
}

SENDWHEN_INLINE bool sendwhen_state_is_sound(const sendwhen_policy *policy, const uint8_t *saved) {
    uint32_t reading = sendwhen_get32(saved + 9), credit = sendwhen_get32(saved + 17);
    unsigned day = policy->day ? policy->day : 1u;
    if (!sendwhen_is_within(saved + 5, SENDWHEN_LEVEL_MAX) ||
        ((reading + 0x800000u) >> 24 && reading != (uint32_t)SENDWHEN_MISSING) ||
        sendwhen_get32(saved + 13) > SENDWHEN_AGE_MAX || (credit && credit >= policy->refill_ticks) ||
        ((saved[25] & SENDWHEN_MOVED) && !(policy->features & SENDWHEN_PROFILE)) ||
        saved[27] >> (policy->decay_shift > 0 ? policy->decay_shift : 0) || saved[28] > 63) {
        return false;
    }
    return !(policy->features & SENDWHEN_EXTRAS) ||
           (sendwhen_is_within(saved + 29, SENDWHEN_READING_MAX) &&
            sendwhen_is_within(saved + 33, SENDWHEN_RESERVE_MAX) && sendwhen_is_within(saved + 37, SENDWHEN_SUM_MAX) &&
            sendwhen_is_within(saved + 41, SENDWHEN_SUM_MAX) && sendwhen_get32(saved + 45) >> policy->gain_shift < 64 &&
            sendwhen_get16(saved + 49) < day && sendwhen_get16(saved + 51) < day);
}

/* False, with nothing changed, if the bytes are damaged or from another policy. */
SENDWHEN_INLINE bool sendwhen_restore(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras,
                                      const uint8_t *saved, size_t size) {
    if (size != sendwhen_state_size(policy) || !sendwhen_is_saved_state(saved, size) ||
        sendwhen_get32(saved + 1) != policy->checksum || !sendwhen_state_is_sound(policy, saved)) {
        return false;
    }
    state->level = sendwhen_get_signed32(saved + 5);
    state->reading = sendwhen_get_signed32(saved + 9);
    state->age = sendwhen_get32(saved + 13);
    state->credit = sendwhen_get32(saved + 17);
    state->sequence = sendwhen_get16(saved + 21);
    state->spent = sendwhen_get16(saved + 23);
    state->flags = saved[25];
    state->grace = saved[26];
    state->carry = saved[27];
    state->gain = saved[28];
    if (policy->features & SENDWHEN_EXTRAS) {
        extras->centre = sendwhen_get_signed32(saved + 29);
        extras->reserve = sendwhen_get_signed32(saved + 33);
        extras->fast = sendwhen_get_signed32(saved + 37);
        extras->slow = sendwhen_get_signed32(saved + 41);
        extras->gain_sum = sendwhen_get_signed32(saved + 45);
        extras->clock = sendwhen_get16(saved + 49);
        extras->phase = sendwhen_get16(saved + 51);
    }
    return true;
}

/* Take over the spent budget and the time of the last attempt from a state saved under any policy. */
SENDWHEN_INLINE bool sendwhen_inherit(sendwhen_state *state, const uint8_t *saved, size_t size) {
    uint32_t age;
    if (!sendwhen_is_saved_state(saved, size)) return false;
    age = sendwhen_get32(saved + 13);
    state->spent = sendwhen_get16(saved + 23);
    state->credit = 0;
    state->age = age < SENDWHEN_AGE_MAX ? age : SENDWHEN_AGE_MAX;
    if (saved[25] & SENDWHEN_PENDING) {
        state->age = 0;
        if (state->spent < 0xFFFFu) state->spent++;
    }
    return true;
}

#endif
