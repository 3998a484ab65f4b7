/* The sensor's side: whether to attempt in this tick, and what an attempt's outcome changes. */
#ifndef SENDWHEN_SENSOR_H
#define SENDWHEN_SENSOR_H

#include "sendwhen_packet.h"
#include "sendwhen_trend.h"

/* The sensor's `flags`. Only the first three are set in a plain tick. */
#define SENDWHEN_AFTER_LOSS 1u
#define SENDWHEN_OWES_FAILURE 2u /* the receiver may hold a value */
#define SENDWHEN_DOUBT 4u        /* an unconfirmed packet may have arrived */
#define SENDWHEN_OWES_VALUE 8u   /* the receiver may hold no value */
#define SENDWHEN_PENDING 16u     /* a packet awaits its report */
#define SENDWHEN_AGAIN 32u       /* the radio refused the last packet */
#define SENDWHEN_BOOT 64u        /* nothing was acknowledged yet */
#define SENDWHEN_MOVED 128u      /* the clock was corrected while a packet was pending */

/* What sets a tick apart from a plain one. The first two go into the packet's head. */
#define SENDWHEN_MARK_BOOT (SENDWHEN_HEAD_BOOT >> SENDWHEN_MARKS_SHIFT)
#define SENDWHEN_MARK_FAILURE (SENDWHEN_HEAD_FAILURE >> SENDWHEN_MARKS_SHIFT)
#define SENDWHEN_MARK_OWED 4u

/* The prediction bridges so many failed readings in a row, and announced failures are at least so many ticks apart. */
#define SENDWHEN_BRIDGED 3u
#define SENDWHEN_FAILURE_GAP 64u

/* (tick - 1) * stride modulo day, a bit at a time, since small chips cannot divide. */
SENDWHEN_INLINE uint16_t sendwhen_time_before(const sendwhen_policy *policy, uint32_t tick) {
    uint32_t time = 0, day = policy->day;
    unsigned bits;
    SENDWHEN_AS_IS(day);
    for (bits = 32; bits; bits--, tick <<= 1) {
        time = 2 * time + (tick >> 31) * policy->stride;
        if (time >= day) time -= day;
        if (time >= day) time -= day;
    }
    return (uint16_t)((time < policy->stride ? time + day : time) - policy->stride);
}

/* Make `tick` the time of the next step. */
SENDWHEN_INLINE void sendwhen_set_clock(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras,
                                        uint32_t tick) {
    if (policy->features & SENDWHEN_PROFILE) {
        uint16_t time = sendwhen_time_before(policy, tick);
        if (time != extras->clock && (state->flags & SENDWHEN_PENDING)) {
            state->flags = (uint8_t)(state->flags | SENDWHEN_MOVED);
        }
        extras->clock = time;
    }
}

SENDWHEN_INLINE void sendwhen_start(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras,
                                    uint32_t tick) {
    sendwhen_clear(policy, state, extras);
    state->reading = SENDWHEN_MISSING;
    state->age = SENDWHEN_AGE_MAX;
    state->flags = SENDWHEN_BOOT | SENDWHEN_OWES_VALUE | SENDWHEN_OWES_FAILURE;
    state->grace = SENDWHEN_BRIDGED;
    if (policy->features & SENDWHEN_PROFILE) {
        state->gain = SENDWHEN_UNIT_GAIN;
        extras->gain_sum = sendwhen_gain_as_sum(policy, SENDWHEN_UNIT_GAIN);
        extras->phase = extras->clock = sendwhen_time_before(policy, tick);
    }
}

/* Whether the latest reading is SENDWHEN_MISSING, which alone has a top byte above 0. */
SENDWHEN_INLINE bool sendwhen_has_failed(const sendwhen_state *state) {
    int32_t top = state->reading >> 24;
    SENDWHEN_AS_IS(top);
    return top > 0;
}

SENDWHEN_INLINE void sendwhen_report(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras,
                                     sendwhen_outcome outcome) {
    unsigned flags = state->flags;
    if (!(flags & SENDWHEN_PENDING)) return;
    if (outcome == SENDWHEN_NOT_SENT) {
        state->flags = (uint8_t)((flags & ~(SENDWHEN_PENDING | SENDWHEN_MOVED)) | SENDWHEN_AGAIN);
        return;
    }
    state->age = 0;
    if (policy->features & SENDWHEN_BUDGET) state->spent++;
    if (outcome != SENDWHEN_ACKED) {
        flags = (flags & ~(SENDWHEN_PENDING | SENDWHEN_AGAIN | SENDWHEN_MOVED)) | SENDWHEN_AFTER_LOSS;
        if (outcome != SENDWHEN_LOST) flags |= SENDWHEN_DOUBT;
        state->flags = (uint8_t)(flags | (sendwhen_has_failed(state) ? SENDWHEN_OWES_VALUE : SENDWHEN_OWES_FAILURE));
    } else if (sendwhen_has_failed(state)) {
        state->flags = SENDWHEN_OWES_VALUE;
        state->grace = SENDWHEN_FAILURE_GAP;
    } else {
        /* After a correction of the clock we no longer know the time that the packet carried. */
        bool moved = (policy->features & SENDWHEN_PROFILE) && (flags & SENDWHEN_MOVED);
        state->flags = (uint8_t)(SENDWHEN_OWES_FAILURE | (moved ? SENDWHEN_OWES_VALUE : 0u));
        sendwhen_adopt(policy, state, extras, state->reading, sendwhen_drift_field(policy, extras),
                       sendwhen_day_field(policy, extras));
    }
}

/* Most ticks are plain: nothing is pending or owed, the probe has been working, and the reading is in range. */
SENDWHEN_INLINE bool sendwhen_is_plain(const sendwhen_state *state, int32_t reading) {
    unsigned rest = (state->flags | (unsigned)state->grace << 8) >> 3;
    int32_t cut = (int32_t)((uint32_t)reading << 8) >> 8;
    SENDWHEN_AS_IS(rest);
    SENDWHEN_AS_IS(cut);
    return rest == SENDWHEN_BRIDGED << 5 && cut == reading;
}

/* Count down the grace of a failed probe, and return the tick's marks. */
SENDWHEN_INLINE unsigned sendwhen_marks(sendwhen_state *state, bool failed) {
    unsigned flags = state->flags, grace = state->grace, marks = flags & SENDWHEN_BOOT ? SENDWHEN_MARK_BOOT : 0u;
    if (failed) {
        marks |= SENDWHEN_MARK_FAILURE;
        if (grace) {
            state->grace = (uint8_t)(grace - 1u);
        } else if (flags & (SENDWHEN_OWES_FAILURE | SENDWHEN_AGAIN)) {
            marks |= SENDWHEN_MARK_OWED;
        }
    } else {
        state->grace = (uint8_t)(grace > SENDWHEN_BRIDGED ? grace - 1u : SENDWHEN_BRIDGED);
        if (flags & (SENDWHEN_OWES_VALUE | SENDWHEN_AGAIN)) marks |= SENDWHEN_MARK_OWED;
    }
    return marks;
}

SENDWHEN_INLINE void sendwhen_refill(const sendwhen_policy *policy, sendwhen_state *state) {
    if (state->spent) {
        uint32_t credit = state->credit + policy->refill;
        if (credit >= policy->refill_ticks) credit = --state->spent ? credit - policy->refill_ticks : 0;
        state->credit = credit;
    }
}

/* Move the prediction, the clock and the budget on by a tick, and return the tick's marks. */
SENDWHEN_INLINE unsigned sendwhen_take_in(const sendwhen_policy *policy, sendwhen_state *state,
                                          sendwhen_extras *extras, int32_t reading) {
    int32_t before = sendwhen_centre(policy, extras);
    int32_t slope = sendwhen_advance(policy, state, extras);
    int32_t expected = state->reading + (sendwhen_centre(policy, extras) - before);
    unsigned marks = 0;
    if (policy->features & SENDWHEN_PROFILE) extras->clock = sendwhen_next_time(policy, extras->clock);
    if (SENDWHEN_RARELY(!sendwhen_is_plain(state, reading))) {
        bool failed = reading == SENDWHEN_NO_READING;
        sendwhen_report(policy, state, extras, SENDWHEN_UNCONFIRMED);
        marks = sendwhen_marks(state, failed);
        reading = failed ? SENDWHEN_MISSING : sendwhen_clamp(reading, SENDWHEN_READING_MIN, SENDWHEN_READING_MAX);
        if (failed) expected = reading;
    }
    if ((policy->features & SENDWHEN_EXTRAS) && sendwhen_has_failed(state)) expected = reading;
    state->reading = reading;
    if (policy->features & SENDWHEN_EXTRAS) sendwhen_observe(policy, state, extras, reading - expected, slope);
    if (policy->features & SENDWHEN_BUDGET) sendwhen_refill(policy, state);
    SENDWHEN_AS_IS(marks);
    return marks;
}

SENDWHEN_INLINE uint32_t sendwhen_paced(const sendwhen_policy *policy, const sendwhen_state *state, uint32_t entry) {
    if (!(policy->features & SENDWHEN_BUDGET)) return entry;
    return entry * sendwhen_get16(policy->pace + 2 * (state->spent >> policy->pace_shift)) >> 8;
}

SENDWHEN_INLINE uint32_t sendwhen_threshold(const sendwhen_policy *policy, const sendwhen_state *state, uint32_t age) {
    unsigned last = policy->columns - 1u, column;
    const uint8_t *entry;
    if (policy->features & SENDWHEN_OCTAVES) {
        for (column = 0; column < last && age; age >>= 1) column++;
    } else {
        column = age < last ? (unsigned)age : last;
    }
    entry = policy->table + 2 * (2 * column + (state->flags & SENDWHEN_AFTER_LOSS));
    return sendwhen_paced(policy, state, sendwhen_get16(entry));
}

/* Count the tick into the age, and decide whether to attempt in it. */
SENDWHEN_INLINE bool sendwhen_is_due(const sendwhen_policy *policy, sendwhen_state *state,
                                     const sendwhen_extras *extras, unsigned marks) {
    uint32_t age = state->age, error;
    state->age = age + 1u - (age >> 24); /* it stops at SENDWHEN_AGE_MAX, which is 1 << 24 */
    if (age < policy->min_interval - 1u) return false;
    if ((policy->features & SENDWHEN_BUDGET) && state->spent >= policy->burst) return false;
    if (policy->heartbeat && age >= policy->heartbeat - 1u) return true;
    if (marks >= SENDWHEN_MARK_FAILURE) return marks >= SENDWHEN_MARK_OWED;
    if (age >= policy->retry_age && (state->flags & SENDWHEN_DOUBT)) return true;
    error = sendwhen_size(state->reading - sendwhen_prediction(policy, state, extras)) >> policy->table_shift;
    /* The first comparison spares most silent ticks the look-up. */
    return error >= sendwhen_paced(policy, state, policy->lowest) && error >= sendwhen_threshold(policy, state, age);
}

/* One tick. Returns the packet's size, or 0 to stay silent. */
SENDWHEN_INLINE uint8_t sendwhen_step(const sendwhen_policy *policy, sendwhen_state *state, sendwhen_extras *extras,
                                      int32_t reading, uint8_t *packet) {
    unsigned marks = sendwhen_take_in(policy, state, extras, reading);
    if (!sendwhen_is_due(policy, state, extras, marks)) return 0;
    SENDWHEN_AS_IS(state);
    state->flags = (uint8_t)(state->flags | SENDWHEN_PENDING);
    state->sequence = (uint16_t)((state->sequence + 1u) & SENDWHEN_SEQUENCE_MASK);
    return sendwhen_write_packet(policy, packet, marks << SENDWHEN_MARKS_SHIFT | state->sequence, state->reading,
                                 sendwhen_drift_field(policy, extras), sendwhen_day_field(policy, extras));
}

#endif
