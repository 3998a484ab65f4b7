/* A sensor and its receiver in one program, with a made-up signal and a link that is down for 5 ticks in 40. */
#include <stdio.h>

#include "room.h"

int main(void) {
    room_sensor sensor;
    room_estimator estimator;
    room_sensor_init(&sensor, 0);
    room_estimator_init(&estimator);

    puts("tick,value,estimate,attempt");
    for (int tick = 0; tick < 200; tick++) {
        double value = 18.0 + 0.04 * (tick < 100 ? tick : 200 - tick);
        bool link_is_up = tick % 40 < 35;

        uint8_t packet[ROOM_PACKET_MAX];
        uint8_t size = room_sensor_step(&sensor, (int32_t)(value / ROOM_RESOLUTION + 0.5), packet);
        if (size) room_sensor_report(&sensor, link_is_up ? SENDWHEN_ACKED : SENDWHEN_UNCONFIRMED);

        int32_t counts = room_estimator_step(&estimator, size && link_is_up ? packet : NULL, size);
        printf("%d,%.3f,", tick, value);
        if (counts != SENDWHEN_UNKNOWN) printf("%.3f", counts * ROOM_RESOLUTION);
        printf(",%s\n", !size ? "" : link_is_up ? "delivered" : "lost");
    }
    return 0;
}
