/* The prediction that both ends run, so that silence is information. */
#ifndef SENDWHEN_PREDICTOR_H
#define SENDWHEN_PREDICTOR_H

#include "sendwhen.h"

SENDWHEN_INLINE int32_t sendwhen_clamp(int32_t value, int32_t low, int32_t high) {
    return value < low ? low : value > high ? high : value;
}

SENDWHEN_INLINE uint32_t sendwhen_size(int32_t value) {
    return value < 0 ? 0 - (uint32_t)value : (uint32_t)value;
}

/* Field by field, since assigning a whole struct can become a call to memset. */
SENDWHEN_INLINE void sendwhen_clear(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras) {
    volatile sendwhen_state *basic = state;
    volatile sendwhen_extras *extra = extras;
    basic->level = 0;
    basic->reading = 0;
    basic->age = 0;
    basic->credit = 0;
    basic->sequence = 0;
    basic->spent = 0;
    basic->flags = 0;
    basic->grace = 0;
    basic->carry = 0;
    basic->gain = 0;
    if (policy->features & SENDWHEN_EXTRAS) {
        extra->centre = 0;
        extra->reserve = 0;
        extra->fast = 0;
        extra->slow = 0;
        extra->gain_sum = 0;
        extra->clock = 0;
        extra->phase = 0;
    }
}

/* `a` times the level. Working on its size makes the two signs mirror images. */
SENDWHEN_INLINE int32_t sendwhen_decayed(const sendwhen_policy *policy, sendwhen_state *state) {
    const uint32_t most = (uint32_t)SENDWHEN_LEVEL_MAX;
    int32_t level = state->level;
    if (policy->decay) {
        uint32_t size = sendwhen_size(level);
        uint32_t part = (size >> 15) * policy->decay + ((size & 0x7FFFu) * policy->decay >> 15);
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
        level = level < 0 ? -(int32_t)size : (int32_t)size;
    }
    return policy->features & SENDWHEN_NEGATIVE ? -level : level;
}

SENDWHEN_INLINE uint16_t sendwhen_next_time(const sendwhen_policy *policy, uint16_t time) {
    uint32_t next = (uint32_t)time + policy->stride;
    return (uint16_t)(next >= policy->day ? next - policy->day : next);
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
        level = sendwhen_clamp(level + part, -SENDWHEN_LEVEL_MAX, SENDWHEN_LEVEL_MAX);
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
