/* What the sensor learns from every reading and sends along with one: the drift and the profile's gain. */
#ifndef SENDWHEN_TREND_H
#define SENDWHEN_TREND_H

#include "sendwhen_predictor.h"

#define SENDWHEN_UNIT_GAIN 16

/* The middle of the sums that stand for `gain`. */
SENDWHEN_INLINE int32_t sendwhen_gain_as_sum(const sendwhen_policy *policy, int32_t gain) {
    int32_t halves = 2 * gain + 1;
    SENDWHEN_AS_IS(halves);
    return halves << (policy->gain_shift - 1);
}

/* Take in the part of the signal's last step that the profile did not explain. */
SENDWHEN_INLINE void sendwhen_observe(const sendwhen_policy *policy, const sendwhen_state *state,
                                      sendwhen_extras *extras, int32_t step, int32_t slope) {
    step = sendwhen_limit(step, policy->step_limit);
    if (policy->features & SENDWHEN_DRIFT) {
        extras->fast += policy->fast_weight * step - (extras->fast >> policy->fast_shift);
        extras->slow += policy->slow_weight * step - (extras->slow >> policy->slow_shift);
    }
    if ((policy->features & SENDWHEN_PROFILE) && policy->gain_weight) {
        /* Steps that follow the profile's slope show that the gain in use is too small. */
        int32_t total = extras->gain_sum;
        total += (sendwhen_gain_as_sum(policy, state->gain) - total) >> policy->gain_leak;
        total += policy->gain_weight * slope * step;
        if ((uint32_t)total >> policy->gain_shift >= 64) {
            SENDWHEN_AS_IS(total);
            total = total < 0 ? 0 : (INT32_C(64) << policy->gain_shift) - 1;
        }
        extras->gain_sum = total;
    }
}

/* How far the signal is expected to move on from here. */
SENDWHEN_INLINE int32_t sendwhen_drift_field(const sendwhen_policy *policy, const sendwhen_extras *extras) {
    if (!(policy->features & SENDWHEN_DRIFT)) return 0;
    return sendwhen_limit((extras->fast + extras->slow) >> (policy->drift_shift + 2), 32767);
}

/* The time of day in ten bits, and the gain in the six above. */
SENDWHEN_INLINE uint16_t sendwhen_day_field(const sendwhen_policy *policy, const sendwhen_extras *extras) {
    if (!(policy->features & SENDWHEN_PROFILE)) return 0;
    return (uint16_t)((uint32_t)extras->clock >> policy->phase_shift |
                      (uint32_t)(extras->gain_sum >> policy->gain_shift) << 10);
}

#endif
