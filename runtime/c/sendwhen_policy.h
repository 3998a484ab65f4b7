/* Reading and checking policy.bin. */
#ifndef SENDWHEN_POLICY_H
#define SENDWHEN_POLICY_H

#include "sendwhen_bytes.h"
#include "sendwhen_predictor.h"

#define SENDWHEN_POLICY_VERSION 1

typedef enum {
    SENDWHEN_POLICY_OK = 0,
    SENDWHEN_POLICY_DAMAGED = 1,
    SENDWHEN_POLICY_TOO_NEW = 2
} sendwhen_policy_status;

typedef struct {
    const uint8_t *at;
    size_t left;
    bool overrun;
} sendwhen_reader;

/* The next `size` bytes, or NULL past the end. */
static inline const uint8_t *sendwhen_skip(sendwhen_reader *reader, uint32_t size) {
    const uint8_t *start = reader->at;
    if (size > reader->left) {
        reader->overrun = true;
        return NULL;
    }
    reader->at += size;
    reader->left -= (size_t)size;
    return start;
}

/* A number of `size` bytes, or 0 where its section is not `present`. */
static inline uint32_t sendwhen_take(sendwhen_reader *reader, unsigned present, uint8_t size) {
    const uint8_t *bytes = present ? sendwhen_skip(reader, size) : NULL;
    uint32_t value = 0;
    while (bytes && size--) value = value << 8 | bytes[size];
    return value;
}

static inline int16_t sendwhen_take_signed16(sendwhen_reader *reader, unsigned present) {
    return (int16_t)((int32_t)(sendwhen_take(reader, present, 2) ^ 0x8000u) - 0x8000);
}

static inline void sendwhen_read_settings(sendwhen_policy *policy, sendwhen_reader *reader) {
    const unsigned limits = policy->features & SENDWHEN_LIMITS, budget = policy->features & SENDWHEN_BUDGET;
    const unsigned drift = policy->features & SENDWHEN_DRIFT, profile = policy->features & SENDWHEN_PROFILE;
    policy->mean = (int32_t)sendwhen_take(reader, 1, 2);
    policy->mean += (int32_t)sendwhen_take_signed16(reader, 1) * 65536;
    policy->decay = (uint16_t)sendwhen_take(reader, 1, 2);
    policy->decay_shift = (int8_t)((int32_t)(sendwhen_take(reader, 1, 1) ^ 128u) - 128);
    policy->table_shift = (uint8_t)sendwhen_take(reader, 1, 1);
    policy->retry_age = sendwhen_take(reader, 1, 4);
    policy->columns = (uint16_t)sendwhen_take(reader, 1, 2);
    policy->heartbeat = sendwhen_take(reader, limits, 4);
    policy->min_interval = limits ? sendwhen_take(reader, limits, 4) : 1u;
    policy->refill = sendwhen_take(reader, budget, 4);
    policy->refill_ticks = sendwhen_take(reader, budget, 4);
    policy->burst = (uint16_t)sendwhen_take(reader, budget, 2);
    policy->pace_shift = (uint8_t)sendwhen_take(reader, budget, 1);
    policy->step_limit = (uint16_t)sendwhen_take(reader, drift | profile, 2);
    policy->fast_weight = sendwhen_take_signed16(reader, drift);
    policy->slow_weight = sendwhen_take_signed16(reader, drift);
    policy->fast_shift = (uint8_t)sendwhen_take(reader, drift, 1);
    policy->slow_shift = (uint8_t)sendwhen_take(reader, drift, 1);
    policy->release_shift = (uint8_t)sendwhen_take(reader, drift, 1);
    policy->drift_shift = (uint8_t)sendwhen_take(reader, drift, 1);
    policy->day = (uint16_t)sendwhen_take(reader, profile, 2);
    policy->stride = (uint16_t)sendwhen_take(reader, profile, 2);
    policy->points = (uint8_t)sendwhen_take(reader, profile, 1);
    policy->profile_shift = (uint8_t)sendwhen_take(reader, profile, 1);
    policy->gain_weight = (uint8_t)sendwhen_take(reader, profile, 1);
    policy->gain_leak = (uint8_t)sendwhen_take(reader, profile, 1);
    policy->gain_shift = (uint8_t)sendwhen_take(reader, profile, 1);
}

static inline uint32_t sendwhen_pace_count(const sendwhen_policy *policy) {
    return policy->features & SENDWHEN_BUDGET ? ((policy->burst - UINT32_C(1)) >> policy->pace_shift) + 1u : 0u;
}

static inline bool sendwhen_sum_fits(const sendwhen_policy *policy, int16_t weight, uint8_t shift) {
    return shift <= 15 && sendwhen_size(weight) * policy->step_limit < (uint32_t)SENDWHEN_SUM_MAX >> shift;
}

/* The bounds under which no step can overflow 32 bits or read outside a table. */
static inline bool sendwhen_settings_are_sound(const sendwhen_policy *policy) {
    bool basics = policy->features < 128 && policy->mean >= SENDWHEN_READING_MIN &&
                  policy->mean <= SENDWHEN_READING_MAX && policy->decay <= 32768u &&
                  policy->decay_shift >= (policy->features & SENDWHEN_GROWING ? -8 : 0) && policy->decay_shift <= 8 &&
                  policy->table_shift <= 15 && policy->columns >= 1 && policy->columns <= 8192 &&
                  policy->retry_age <= SENDWHEN_AGE_MAX && policy->heartbeat <= SENDWHEN_AGE_MAX &&
                  policy->min_interval >= 1 && policy->min_interval <= SENDWHEN_AGE_MAX && policy->step_limit <= 32767;
    bool budget = !(policy->features & SENDWHEN_BUDGET) ||
                  (policy->refill >= 1 && policy->refill <= policy->refill_ticks &&
                   policy->refill_ticks <= UINT32_C(1) << 28 && policy->burst >= 1 && policy->pace_shift <= 15 &&
                   sendwhen_pace_count(policy) <= 256);
    bool drift = !(policy->features & SENDWHEN_DRIFT) ||
                 (sendwhen_sum_fits(policy, policy->fast_weight, policy->fast_shift) &&
                  sendwhen_sum_fits(policy, policy->slow_weight, policy->slow_shift) && policy->release_shift <= 15 &&
                  policy->drift_shift <= 11);
    bool profile = !(policy->features & SENDWHEN_PROFILE) ||
                   (policy->stride >= 1 && policy->stride < policy->day && policy->points >= 1 &&
                    policy->points <= 96 && policy->profile_shift <= 21 &&
                    sendwhen_size(policy->mean) + (UINT32_C(0x200000) >> policy->profile_shift) <= 0x7FFFFFu &&
                    policy->gain_weight <= 63 && policy->gain_leak <= 23 && policy->gain_shift >= 1 &&
                    policy->gain_shift <= 23);
    return basics && budget && drift && profile;
}

/* Long division, since small chips have no instruction for it. */
static inline uint32_t sendwhen_quotient(uint32_t number, uint16_t divisor) {
    uint32_t rest = 0;
    uint8_t bit;
    for (bit = 0; bit < 32; bit++) {
        rest = rest << 1 | number >> 31;
        number <<= 1;
        if (rest >= divisor) {
            rest -= divisor;
            number |= 1u;
        }
    }
    return number;
}

static inline bool sendwhen_parse(sendwhen_policy *policy, const uint8_t *bytes, size_t size) {
    sendwhen_reader reader;
    uint32_t entry;
    reader.at = bytes + 20; /* past the resolution and the period, which integers have no use for */
    reader.left = size - 24;
    reader.overrun = false;
    policy->features = bytes[3];
    policy->checksum = sendwhen_get32(bytes + size - 4);
    sendwhen_read_settings(policy, &reader);
    if (!sendwhen_settings_are_sound(policy)) return false;
    policy->table = sendwhen_skip(&reader, UINT32_C(4) * policy->columns);
    policy->pace = sendwhen_skip(&reader, 2 * sendwhen_pace_count(policy));
    policy->profile = NULL;
    policy->point_stride = 0;
    policy->phase_shift = 0;
    policy->packet_size = policy->features & SENDWHEN_DRIFT ? 9 : 7;
    if (policy->features & SENDWHEN_PROFILE) {
        policy->profile = (const int8_t *)sendwhen_skip(&reader, policy->points + 1u);
        policy->point_stride = sendwhen_quotient((uint32_t)policy->points << 22, policy->day);
        while ((policy->day - 1u) >> policy->phase_shift > 1023u) policy->phase_shift++;
        policy->packet_size = (uint8_t)(policy->packet_size + 2);
    }
    if (reader.overrun || reader.left) return false;
    policy->lowest = 0xFFFFu;
    for (entry = 0; entry < UINT32_C(2) * policy->columns; entry++) {
        uint16_t threshold = sendwhen_get16(policy->table + 2 * entry);
        if (threshold < policy->lowest) policy->lowest = threshold;
    }
    for (entry = 0; entry < sendwhen_pace_count(policy); entry++) {
        if (sendwhen_get16(policy->pace + 2 * entry) >= 16384u) return false;
    }
    return true;
}

/* Check the bytes of a policy.bin and make `policy` use them. They are not copied, so keep them for as long as the
 * policy is in use. On failure `policy` is as it was, and a sensor that runs on it goes on. */
static inline sendwhen_policy_status sendwhen_policy_load(sendwhen_policy *policy, const uint8_t *bytes, size_t size) {
    sendwhen_policy trial;
    if (size < 3 || bytes[0] != 'S' || bytes[1] != 'W' || bytes[2] == 0) return SENDWHEN_POLICY_DAMAGED;
    if (bytes[2] > SENDWHEN_POLICY_VERSION) return SENDWHEN_POLICY_TOO_NEW;
    if (size < 24 || !sendwhen_is_sealed(bytes, size) || !sendwhen_parse(&trial, bytes, size)) {
        return SENDWHEN_POLICY_DAMAGED;
    }
    sendwhen_parse(policy, bytes, size); /* copying `trial` would call memcpy */
    return SENDWHEN_POLICY_OK;
}

#endif
