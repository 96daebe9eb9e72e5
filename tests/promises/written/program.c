/* A user's program, with every name of yawline.h. It prints the identifiers that the controller sends. */
#include <stdio.h>

#include "yawline.h"

int main(void)
{
    yawline_frame frame = {.id = 0x7FF, .length = YAWLINE_MAX_PAYLOAD, .bus = 0, .extended = false, .fd = true};
    frame.data[0] = 0;
    yawline_init();
    if (yawline_receive(&frame)) return 1;
    for (uint32_t time = 0; time < 200000u; time += YAWLINE_PERIOD_US) {
        yawline_tick();
        for (int sent = 0; sent < YAWLINE_MAX_FRAMES && yawline_transmit(&frame); sent++)
            printf("%u %u %u\n", (unsigned)frame.id, (unsigned)frame.length, (unsigned)frame.bus);
    }
    return 0;
}
