/* The sensor's side: whether to attempt in this tick, and what an attempt's outcome changes. */
#ifndef SENDWHEN_SENSOR_H
#define SENDWHEN_SENSOR_H

#include "sendwhen_packet.h"
#include "sendwhen_trend.h"

/* The sensor's `flags`. */
#define SENDWHEN_AFTER_LOSS 1u
#define SENDWHEN_PENDING 2u       /* a packet awaits its report */
#define SENDWHEN_DOUBT 4u         /* an unconfirmed packet may have arrived */
#define SENDWHEN_OWES_VALUE 8u    /* the receiver may hold no value */
#define SENDWHEN_OWES_FAILURE 16u /* the receiver may hold a value */
#define SENDWHEN_AGAIN 32u        /* the radio refused the last packet */
#define SENDWHEN_BOOT 64u         /* nothing was acknowledged yet */
#define SENDWHEN_MOVED 128u       /* the clock was corrected while a packet was pending */

/* The prediction bridges so many failed readings in a row, and announced failures are at least so many ticks apart. */
#define SENDWHEN_BRIDGED 3u
#define SENDWHEN_FAILURE_GAP 64u

/* Make `tick` the time of the next step. */
static inline void sendwhen_set_clock(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras,
                                      uint32_t tick) {
    uint32_t clock = 0;
    uint8_t bit;
    if (!(policy->features & SENDWHEN_PROFILE)) return;
    /* (tick - 1) * stride modulo day, a bit at a time, since small chips cannot divide. */
    for (bit = 0; bit < 32; bit++, tick <<= 1) {
        clock = 2 * clock + (tick >> 31) * policy->stride;
        if (bit == 31) clock += (uint32_t)(policy->day - policy->stride);
        if (clock >= 2 * (uint32_t)policy->day) clock -= 2 * (uint32_t)policy->day;
        if (clock >= policy->day) clock -= policy->day;
    }
    if (clock != extras->clock && (state->flags & SENDWHEN_PENDING)) {
        state->flags = (uint8_t)(state->flags | SENDWHEN_MOVED);
    }
    extras->clock = (uint16_t)clock;
}

SENDWHEN_INLINE void sendwhen_start(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras,
                                    uint32_t tick) {
    sendwhen_clear(policy, state, extras);
    state->reading = SENDWHEN_MISSING;
    state->age = SENDWHEN_AGE_MAX;
    state->flags = SENDWHEN_BOOT | SENDWHEN_OWES_VALUE | SENDWHEN_OWES_FAILURE;
    state->grace = SENDWHEN_BRIDGED;
    if (policy->features & SENDWHEN_PROFILE) {
        sendwhen_set_clock(policy, state, extras, tick);
        extras->phase = extras->clock;
        state->gain = SENDWHEN_UNIT_GAIN;
        extras->gain_sum = sendwhen_gain_as_sum(policy, SENDWHEN_UNIT_GAIN);
    }
}

SENDWHEN_INLINE void sendwhen_count_attempt(const sendwhen_policy *policy, sendwhen_state *state) {
    state->age = 0;
    if (policy->features & SENDWHEN_BUDGET) state->spent++;
}

/* The flags after an attempt that was not acknowledged. */
SENDWHEN_INLINE unsigned sendwhen_after_loss(const sendwhen_state *state, unsigned flags) {
    flags = (flags & ~(SENDWHEN_PENDING | SENDWHEN_AGAIN | SENDWHEN_MOVED)) | SENDWHEN_AFTER_LOSS;
    return flags | (state->reading == SENDWHEN_MISSING ? SENDWHEN_OWES_VALUE : SENDWHEN_OWES_FAILURE);
}

SENDWHEN_INLINE void sendwhen_report(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras,
                                     sendwhen_outcome outcome) {
    unsigned flags = state->flags;
    if (!(flags & SENDWHEN_PENDING)) return;
    if (outcome == SENDWHEN_ACKED) {
        sendwhen_count_attempt(policy, state);
        if (state->reading == SENDWHEN_MISSING) {
            flags = SENDWHEN_OWES_VALUE;
            state->grace = SENDWHEN_FAILURE_GAP;
        } else {
            /* After a correction of the clock we no longer know the time that the packet carried. */
            bool moved = (policy->features & SENDWHEN_PROFILE) && (flags & SENDWHEN_MOVED);
            flags = SENDWHEN_OWES_FAILURE | (moved ? SENDWHEN_OWES_VALUE : 0u);
            sendwhen_adopt(policy, state, extras, state->reading, sendwhen_drift_field(policy, extras),
                           sendwhen_day_field(policy, extras));
        }
    } else if (outcome == SENDWHEN_NOT_SENT) {
        flags = (flags & ~(SENDWHEN_PENDING | SENDWHEN_MOVED)) | SENDWHEN_AGAIN;
    } else {
        sendwhen_count_attempt(policy, state);
        flags = sendwhen_after_loss(state, flags) | (outcome == SENDWHEN_LOST ? 0u : SENDWHEN_DOUBT);
    }
    state->flags = (uint8_t)flags;
}

SENDWHEN_INLINE void sendwhen_refill(const sendwhen_policy *policy, sendwhen_state *state) {
    if (state->spent) {
        uint32_t credit = state->credit + policy->refill;
        if (credit >= policy->refill_ticks) credit = --state->spent ? credit - policy->refill_ticks : 0;
        state->credit = credit;
    }
}

/* Move every clock and the prediction on by a tick. */
SENDWHEN_INLINE void sendwhen_take_in(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras,
                                      int32_t reading) {
    int32_t before = sendwhen_centre(policy, extras);
    int32_t slope = sendwhen_advance(policy, state, extras);
    if (policy->features & SENDWHEN_EXTRAS) {
        bool unbroken = reading != SENDWHEN_MISSING && state->reading != SENDWHEN_MISSING;
        int32_t step = unbroken ? reading - state->reading - (sendwhen_centre(policy, extras) - before) : 0;
        sendwhen_observe(policy, state, extras, step, slope);
    }
    if (policy->features & SENDWHEN_PROFILE) extras->clock = sendwhen_next_time(policy, extras->clock);
    if (policy->features & SENDWHEN_BUDGET) sendwhen_refill(policy, state);
    state->reading = reading;
    if (state->age < SENDWHEN_AGE_MAX) state->age++;
}

SENDWHEN_INLINE uint32_t sendwhen_threshold(const sendwhen_policy *policy, const sendwhen_state *state, uint32_t age) {
    unsigned last = policy->columns - 1u, column = 0;
    uint32_t entry;
    if (policy->features & SENDWHEN_OCTAVES) {
        for (; column < last && age; age >>= 1) column++;
    } else {
        column = age < last ? (unsigned)age : last;
    }
    entry = sendwhen_get16(policy->table + 4 * column + 2 * (state->flags & SENDWHEN_AFTER_LOSS));
    if (policy->features & SENDWHEN_BUDGET) {
        return entry * sendwhen_get16(policy->pace + 2 * (state->spent >> policy->pace_shift)) >> 8;
    }
    return entry;
}

/* Whether to attempt now, after `age` idle ticks. */
SENDWHEN_INLINE bool sendwhen_is_due(const sendwhen_policy *policy, sendwhen_state *state,
                                     const sendwhen_extras *extras, uint32_t age) {
    unsigned flags = state->flags, grace = state->grace;
    int32_t reading = state->reading;
    if (reading == SENDWHEN_MISSING) {
        if (grace) state->grace = (uint8_t)(grace - 1u);
    } else if (grace != SENDWHEN_BRIDGED) {
        state->grace = (uint8_t)(grace > SENDWHEN_BRIDGED ? grace - 1u : SENDWHEN_BRIDGED);
    }
    if (age < policy->min_interval - 1u) return false;
    if ((policy->features & SENDWHEN_BUDGET) && state->spent >= policy->burst) return false;
    if (policy->heartbeat && age >= policy->heartbeat - 1u) return true;
    if (reading == SENDWHEN_MISSING) return grace == 0 && (flags & (SENDWHEN_OWES_FAILURE | SENDWHEN_AGAIN));
    if (flags & (SENDWHEN_OWES_VALUE | SENDWHEN_AGAIN)) return true;
    if ((flags & SENDWHEN_DOUBT) && age >= policy->retry_age) return true;
    return sendwhen_size(reading - sendwhen_prediction(policy, state, extras)) >> policy->table_shift >=
           sendwhen_threshold(policy, state, age);
}

/* One tick. Returns the packet's size, or 0 to stay silent. */
SENDWHEN_INLINE uint8_t sendwhen_step(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras,
                                      int32_t reading, uint8_t *packet) {
    uint32_t age;
    unsigned head;
    if (((uint32_t)reading + 0x800000u) >> 24) {
        reading = reading == SENDWHEN_NO_READING ? SENDWHEN_MISSING : SENDWHEN_READING_MAX ^ reading >> 31;
    }
    if (state->flags & SENDWHEN_PENDING) {
        sendwhen_count_attempt(policy, state);
        state->flags = (uint8_t)(sendwhen_after_loss(state, state->flags) | SENDWHEN_DOUBT);
    }
    age = state->age;
    sendwhen_take_in(policy, state, extras, reading);
    if (!sendwhen_is_due(policy, state, extras, age)) return 0;
    state->flags = (uint8_t)(state->flags | SENDWHEN_PENDING);
    head = (state->sequence + 1u) & SENDWHEN_SEQUENCE_MASK;
    state->sequence = (uint16_t)head;
    if (state->flags & SENDWHEN_BOOT) head |= SENDWHEN_HEAD_BOOT;
    if (reading == SENDWHEN_MISSING) head |= SENDWHEN_HEAD_FAILURE;
    return sendwhen_write_packet(policy, packet, head, reading, sendwhen_drift_field(policy, extras),
                                 sendwhen_day_field(policy, extras));
}

#endif
