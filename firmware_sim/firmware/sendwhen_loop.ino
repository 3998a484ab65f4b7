// Lets `sendwhen verify DIR --port PORT` drive the policy on this board.
#include "sendwhen_loop.h"

uint8_t sendwhen_board_read(void) {
    while (!Serial.available()) yield();
    return (uint8_t)Serial.read();
}

void sendwhen_board_write(uint8_t byte) {
    Serial.write(byte);
}

void setup() {
    Serial.begin(115200);
}

void loop() {
    sendwhen_serve();
}
