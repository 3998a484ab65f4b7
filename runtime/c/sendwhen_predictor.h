/* The prediction that both ends run, so that silence is information. */
#ifndef SENDWHEN_PREDICTOR_H
#define SENDWHEN_PREDICTOR_H

#include "sendwhen.h"

SENDWHEN_INLINE int32_t sendwhen_clamp(int32_t value, int32_t low, int32_t high) {
    return value < low ? low : value > high ? high : value;
}

/* The clamp to -most..most. */
SENDWHEN_INLINE int32_t sendwhen_limit(int32_t value, int32_t most) {
    SENDWHEN_AS_IS(most);
    if (value > most) {
        value = most;
        SENDWHEN_AS_IS(value);
    }
    if (value < -most) {
        value = -most;
        SENDWHEN_AS_IS(value);
    }
    return value;
}

SENDWHEN_INLINE uint32_t sendwhen_size(int32_t value) {
    return value < 0 ? 0 - (uint32_t)value : (uint32_t)value;
}

/* Without `volatile` this would become a call to memset. */
SENDWHEN_INLINE void sendwhen_zero(void *start, size_t size) {
    volatile unsigned char *bytes = (unsigned char *)start;
    while (size) bytes[--size] = 0;
}

SENDWHEN_INLINE void sendwhen_clear(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras) {
    sendwhen_zero(state, sizeof *state);
    if (policy->features & SENDWHEN_EXTRAS) sendwhen_zero(extras, sizeof *extras);
}

/* `a` times the level. Working on its size makes the two signs mirror images. */
SENDWHEN_INLINE int32_t sendwhen_decayed(const sendwhen_policy *policy, sendwhen_state *state) {
    const uint32_t most = (uint32_t)SENDWHEN_LEVEL_MAX;
    int32_t level = state->level;
    if (policy->decay) {
        int32_t sign = level >> 31;
        uint32_t factor = UINT32_C(2) * policy->decay, size, part;
        SENDWHEN_AS_IS(sign);
        SENDWHEN_AS_IS(factor);
        size = (uint32_t)((level ^ sign) - sign);
        part = (size >> 16) * factor + ((size & 0xFFFFu) * factor >> 16);
        if (policy->decay_shift > 0) {
            /* Without the carry, an `a` near 1 would leave small levels standing for ever. */
            part += state->carry;
            state->carry = (uint8_t)(part & ((1u << policy->decay_shift) - 1u));
            part >>= policy->decay_shift;
        } else if (policy->decay_shift < 0) {
            part = part > most >> -policy->decay_shift ? most : part << -policy->decay_shift;
        }
        if (policy->features & SENDWHEN_GROWING) {
            size = size + part > most ? most : size + part;
        } else {
            size -= part;
        }
        level = ((int32_t)size ^ sign) - sign;
    }
    return policy->features & SENDWHEN_NEGATIVE ? -level : level;
}

SENDWHEN_INLINE uint16_t sendwhen_next_time(const sendwhen_policy *policy, uint16_t time) {
    uint32_t next = (uint32_t)time + policy->stride, day = policy->day;
    SENDWHEN_AS_IS(day);
    if (next >= day) {
        next -= day;
        SENDWHEN_AS_IS(next);
    }
    return (uint16_t)next;
}

/* Interpolate the daily profile at the prediction's phase, and return its slope there. */
SENDWHEN_INLINE int32_t sendwhen_place_centre(const sendwhen_policy *policy, const sendwhen_state *state,
                                              sendwhen_extras *extras) {
    uint32_t position = extras->phase * policy->point_stride;
    const int8_t *point = policy->profile + (position >> 22);
    int32_t slope = point[1] - point[0];
    int32_t height = (int32_t)point[0] * 256 + slope * (int32_t)(position >> 14 & 255u);
    extras->centre = policy->mean + (height * state->gain >> policy->profile_shift);
    return slope;
}

/* Predict one tick ahead, and return the profile's slope. */
SENDWHEN_INLINE int32_t sendwhen_advance(const sendwhen_policy *policy, sendwhen_state *state,
                                         sendwhen_extras *extras) {
    int32_t level = sendwhen_decayed(policy, state);
    if (policy->features & SENDWHEN_DRIFT) {
        int32_t part = extras->reserve >> policy->release_shift;
        extras->reserve -= part;
        level = sendwhen_limit(level + part, SENDWHEN_LEVEL_MAX);
    }
    state->level = level;
    if (policy->features & SENDWHEN_PROFILE) {
        extras->phase = sendwhen_next_time(policy, extras->phase);
        return sendwhen_place_centre(policy, state, extras);
    }
    return 0;
}

SENDWHEN_INLINE int32_t sendwhen_centre(const sendwhen_policy *policy, const sendwhen_extras *extras) {
    return policy->features & SENDWHEN_PROFILE ? extras->centre : policy->mean;
}

/* Start again from a delivered packet's fields. */
SENDWHEN_INLINE void sendwhen_adopt(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras,
                                    int32_t reading, int32_t drift, uint16_t day) {
    if (policy->features & SENDWHEN_DRIFT) extras->reserve = drift * (INT32_C(1) << policy->drift_shift);
    if (policy->features & SENDWHEN_PROFILE) {
        extras->phase = (uint16_t)((day & 1023u) << policy->phase_shift);
        state->gain = (uint8_t)(day >> 10);
        sendwhen_place_centre(policy, state, extras);
    }
    state->level = (reading - sendwhen_centre(policy, extras)) * 64;
    if (policy->decay_shift > 0) state->carry = 0;
}

/* In counts, with halves rounded away from the centre. It can lie beyond the range of a reading. */
SENDWHEN_INLINE int32_t sendwhen_prediction(const sendwhen_policy *policy, const sendwhen_state *state,
                                            const sendwhen_extras *extras) {
    return sendwhen_centre(policy, extras) + ((state->level + 32 + (state->level >> 31)) >> 6);
}

#endif
