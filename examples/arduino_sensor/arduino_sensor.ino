// Reads A0 once a second, and sends it when that is worth an attempt. A count is one step of the ADC.
//
// Make the policy, then copy probe/c into your sketchbook as libraries/probe:
//   sendwhen compile --a 1 --sigma 2 --resolution 1 --period 1s --p01 0.2 --p11 0.9 --price 90 --name probe --out probe
#include <probe.h>

#ifdef __AVR__
#include <avr/sleep.h>
#endif

static probe_sensor sensor;
static uint32_t tick_began;

// The serial port stands in for a radio: a packet is a line of hex, and the answer "A" is its ACK.
static sendwhen_outcome radio_send(const uint8_t *packet, uint8_t size) {
    while (Serial.available()) Serial.read();
    for (uint8_t at = 0; at < size; at++) {
        Serial.print(packet[at] >> 4, HEX);
        Serial.print(packet[at] & 15, HEX);
    }
    Serial.println();
    char answer = 0;
    Serial.readBytes(&answer, 1);
    return answer == 'A' ? SENDWHEN_ACKED : SENDWHEN_UNCONFIRMED;
}

void setup() {
    Serial.begin(115200);
    Serial.setTimeout(100);
    probe_sensor_init(&sensor, 0);  // the tick matters only where PROBE_NEEDS_CLOCK is 1
    tick_began = millis();
}

void loop() {
    uint8_t packet[PROBE_PACKET_MAX];
    uint8_t size = probe_sensor_step(&sensor, analogRead(A0), packet);
    if (size) probe_sensor_report(&sensor, radio_send(packet, size));

    while (millis() - tick_began < PROBE_PERIOD * 1000) {
#ifdef __AVR__
        sleep_mode();
#endif
    }
    tick_began += PROBE_PERIOD * 1000;
}
