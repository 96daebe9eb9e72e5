/* Runs the tick from power-on over the records on standard input, and writes each outbox to standard output. */
#include <stdio.h>

#include "yawline_types.h"

int main(void)
{
    static Calibration calibration;
    static ControllerState state;
    static Mailbox inbox, outbox;
    if (fread(&calibration, sizeof calibration, 1, stdin) != 1) {
        return 1;
    }
    while (fread(&inbox, sizeof inbox, 1, stdin) == 1) {
        outbox.count = 0;
        yawline_run(&calibration, &state, &inbox, &outbox);
        fwrite(&outbox, sizeof outbox, 1, stdout);
    }
    return 0;
}
