/* The types and constants of the sendwhen runtime. C99 or C++11; no heap, no division and no libc.
 *
 * A generated NAME.h needs only this file. To load a policy at run time, include sendwhen_loaded.h. */
#ifndef SENDWHEN_H
#define SENDWHEN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Generated code checks that it meets the runtime that it was made for. */
#define SENDWHEN_RUNTIME_VERSION 1

/* A failed reading going in; an unknown value coming out. */
#define SENDWHEN_NO_READING (-INT32_C(0x7FFFFFFF) - 1)
#define SENDWHEN_UNKNOWN SENDWHEN_NO_READING

#define SENDWHEN_PACKET_MAX 11
#define SENDWHEN_STATE_MIN 33
#define SENDWHEN_STATE_MAX 57

typedef enum {
    SENDWHEN_UNCONFIRMED = 0, /* no ACK came, so it may have arrived */
    SENDWHEN_ACKED = 1,
    SENDWHEN_LOST = 2,    /* it surely did not arrive */
    SENDWHEN_NOT_SENT = 3 /* the radio refused */
} sendwhen_outcome;

/* The bits of `features`. */
#define SENDWHEN_NEGATIVE 1u
#define SENDWHEN_GROWING 2u
#define SENDWHEN_OCTAVES 4u
#define SENDWHEN_LIMITS 8u
#define SENDWHEN_BUDGET 16u
#define SENDWHEN_DRIFT 32u
#define SENDWHEN_PROFILE 64u
#define SENDWHEN_EXTRAS (SENDWHEN_DRIFT | SENDWHEN_PROFILE)

/* The settings of policy.bin, in its order. Where this is `static const`, the compiler folds it into the code and
 * drops every feature that is off. */
typedef struct {
    uint8_t features;
    int32_t mean;
    uint16_t decay; /* |1 - |a|| = decay / 2^(15 + decay_shift) */
    int8_t decay_shift;
    uint8_t table_shift;
    uint32_t retry_age;
    uint16_t columns;
    uint32_t heartbeat; /* 0: none */
    uint32_t min_interval;
    uint32_t refill; /* the budget gains refill / refill_ticks attempts a tick */
    uint32_t refill_ticks;
    uint16_t burst;
    uint8_t pace_shift;
    uint16_t step_limit;
    int16_t fast_weight;
    int16_t slow_weight;
    uint8_t fast_shift;
    uint8_t slow_shift;
    uint8_t release_shift;
    uint8_t drift_shift;
    uint16_t day; /* a tick is stride / day of a day */
    uint16_t stride;
    uint8_t points;
    uint8_t profile_shift;
    uint8_t gain_weight;
    uint8_t gain_leak;
    uint8_t gain_shift;
    uint32_t point_stride;
    uint8_t phase_shift;
    uint8_t packet_size;
    uint16_t lowest; /* the table's smallest entry */
    uint32_t checksum;
    const uint8_t *table; /* 16-bit entries, low byte first, so that they can stay inside a loaded policy */
    const uint8_t *pace;
    const int8_t *profile;
} sendwhen_policy;

/* One entry of `table` or `pace`, in an initialiser. Where the array is aligned, an entry is a single load. */
#define SENDWHEN_ENTRY(value) (uint8_t)((value) & 255), (uint8_t)((value) >> 8)
#if defined(__GNUC__)
#define SENDWHEN_ALIGNED __attribute__((aligned(2)))
#else
#define SENDWHEN_ALIGNED
#endif

/* What every sensor and estimator keeps. */
typedef struct {
    int32_t level;   /* the prediction's distance from its centre, in 64ths of a count */
    int32_t reading; /* the latest one, or SENDWHEN_MISSING */
    uint32_t age;    /* sensor: idle ticks since the last attempt; estimator: ticks since the last packet */
    uint32_t credit; /* progress towards one more attempt in the budget */
    uint16_t sequence;
    uint16_t spent; /* attempts that the budget has not yet earned back */
    uint8_t flags;
    uint8_t grace; /* ticks before a failed probe may be announced */
    uint8_t carry; /* the part of the decay that was too small for `level` */
    uint8_t gain;  /* the profile's size, in 16ths */
} sendwhen_state;

/* What a drift or a profile adds. Other policies pass NULL for it. */
typedef struct {
    int32_t centre;  /* mean plus profile */
    int32_t reserve; /* drift that has yet to be added to `level` */
    int32_t fast;    /* two leaky sums of the signal's steps, in 256ths of a count */
    int32_t slow;
    int32_t gain_sum;
    uint16_t clock; /* the sensor's time of day */
    uint16_t phase; /* the prediction's time of day, which only a delivered packet sets */
} sendwhen_extras;

#define SENDWHEN_READING_MIN (-INT32_C(0x800000))
#define SENDWHEN_READING_MAX INT32_C(0x7FFFFF)
#define SENDWHEN_MISSING INT32_C(0x1000000)
#define SENDWHEN_LEVEL_MAX INT32_C(0x3FFFFFFF)
#define SENDWHEN_AGE_MAX UINT32_C(0x1000000)
#define SENDWHEN_SUM_MAX INT32_C(0x10000000)
#define SENDWHEN_RESERVE_MAX INT32_C(0x4000000)

/* C leaves this to the compiler. */
typedef char sendwhen_needs_arithmetic_right_shift[(-INT32_C(2) >> 1) == -1 ? 1 : -1];

/* For the parts of a step, which -Os would otherwise leave as calls on a policy that it cannot see. */
#if defined(__GNUC__)
#define SENDWHEN_INLINE static inline __attribute__((always_inline))
#else
#define SENDWHEN_INLINE static inline
#endif

#if defined(__GNUC__)
#define SENDWHEN_RARELY(condition) __builtin_expect(condition, 0)
#else
#define SENDWHEN_RARELY(condition) (condition)
#endif

/* Changes no value. It makes clang take a variable as it stands, where its rewriting would suit larger cores and
 * cost a Cortex-M0 a constant from flash for every comparison, and both arms of every choice. */
#if defined(__clang__) && defined(__thumb__) && !defined(__thumb2__)
#define SENDWHEN_AS_IS(variable) __asm__ volatile("" : "+l"(variable))
#else
#define SENDWHEN_AS_IS(variable) ((void)0)
#endif

#endif
