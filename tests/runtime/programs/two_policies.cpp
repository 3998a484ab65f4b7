#include <cstdio>

#include "air.h"
#include "soil.h"

int main() {
    soil_sensor soil;
    air_sensor air;
    soil_estimator soil_end;
    air_estimator air_end;
    soil_sensor_init(&soil, 0);
    air_sensor_init(&air, 0);
    soil_estimator_init(&soil_end);
    air_estimator_init(&air_end);

    uint8_t soil_packet[SOIL_PACKET_MAX], air_packet[AIR_PACKET_MAX];
    uint8_t soil_size = soil_sensor_step(&soil, -5, soil_packet), air_size = air_sensor_step(&air, 2500, air_packet);
    std::printf("%d %d\n", soil_size, air_size);
    long soil_counts = soil_estimator_step(&soil_end, soil_packet, soil_size);
    long air_counts = air_estimator_step(&air_end, air_packet, air_size);
    std::printf("%ld %ld\n", soil_counts, air_counts);

    soil_estimator_step(&soil_end, air_packet, air_size);
    air_estimator_step(&air_end, soil_packet, soil_size);
    std::printf("refused %d %d\n", soil_estimator_refused(&soil_end), air_estimator_refused(&air_end));
}
