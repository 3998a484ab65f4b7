#include <stdio.h>

#include "policy.h"

int main(void) {
    printf("%a %a\n", (double)POLICY_RESOLUTION, (double)POLICY_PERIOD);
    fwrite(POLICY_SIGNAL, 1, sizeof POLICY_SIGNAL - 1, stdout);
    fwrite(POLICY_UNIT, 1, sizeof POLICY_UNIT - 1, stdout);
    return 0;
}
