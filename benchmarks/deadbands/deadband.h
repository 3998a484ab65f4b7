/* A deadband with the calls of a generated policy, so that the same harness builds and measures it. */
#ifndef DEADBAND_H
#define DEADBAND_H

#include "sendwhen.h"

/* The benchmark copies in_float.h or in_integers.h to this name. */
#include "deadband_number.h"

/* In counts: one standard deviation of the step of the paper's signal. */
#define DEADBAND_WIDTH 100

typedef struct {
    DEADBAND_NUMBER reading;
    DEADBAND_NUMBER delivered;
} deadband_sensor;

void deadband_sensor_init(deadband_sensor *sensor, uint32_t tick);
uint8_t deadband_sensor_step(deadband_sensor *sensor, int32_t counts, uint8_t *packet);
void deadband_sensor_report(deadband_sensor *sensor, sendwhen_outcome outcome);

#endif
