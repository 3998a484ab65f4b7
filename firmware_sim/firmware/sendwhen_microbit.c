/* The serial loop on the nRF51822 of QEMU's micro:bit. */
#include "sendwhen_loop.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART(offset) REGISTER(0x40002000u + (offset))
#define START_RECEIVING UART(0x000)
#define START_SENDING UART(0x008)
#define RECEIVED UART(0x108)
#define SENT UART(0x11C)
#define WAKE_ON UART(0x304)
#define ENABLE UART(0x500)
#define BYTE_IN UART(0x518)
#define BYTE_OUT UART(0x51C)
#define START_TIMER REGISTER(0x40008000u)
#define TIMER_ALARM REGISTER(0x40008540u)
#define ENABLE_INTERRUPTS REGISTER(0xE000E100u)
#define CLEAR_INTERRUPTS REGISTER(0xE000E280u)

enum { UART_ON = 4, ON_RECEIVED = 1 << 2, UART_INTERRUPT = 1 << 2 };

uint8_t sendwhen_board_read(void) {
    while (!RECEIVED) {
        /* The interrupt is masked, and only ends the sleep. Polling would take a core of the host. */
        __asm__ volatile("wfi");
        CLEAR_INTERRUPTS = UART_INTERRUPT;
    }
    RECEIVED = 0;
    return (uint8_t)BYTE_IN;
}

void sendwhen_board_write(uint8_t byte) {
    BYTE_OUT = byte;
    while (!SENT) continue;
    SENT = 0;
}

/* QEMU loads the data and clears the RAM. */
void sendwhen_reset(void) {
    __asm__ volatile("cpsid i");
    ENABLE = UART_ON;
    WAKE_ON = ON_RECEIVED;
    ENABLE_INTERRUPTS = UART_INTERRUPT;
    START_RECEIVING = START_SENDING = 1;
    /* QEMU looks at its socket again only when something wakes it, and starting the UART does not. */
    TIMER_ALARM = 1000;
    START_TIMER = 1;
    for (;;) sendwhen_serve();
}

static const struct {
    uint32_t stack;
    void (*reset)(void);
} vectors __attribute__((section(".vectors"), used)) = {0x20004000u, sendwhen_reset};
