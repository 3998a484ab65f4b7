/* Serves batches of ticks on standard input and output. */
#include <stdio.h>

#include "sendwhen_tick.h"

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

int main(void) {
    static uint8_t ticks[0xFFFF * SENDWHEN_RECORD], results[0xFFFF * SENDWHEN_RECORD];
    uint8_t head[2];
#ifdef _WIN32
    _setmode(0, _O_BINARY);
    _setmode(1, _O_BINARY);
#endif
    while (fread(head, 1, 2, stdin) == 2) {
        size_t count = fread(ticks, SENDWHEN_RECORD, head[0] + 256u * head[1], stdin);
        sendwhen_run(ticks, results, count);
        if (fwrite(results, SENDWHEN_RECORD, count, stdout) != count || fflush(stdout)) return 1;
    }
    return 0;
}
