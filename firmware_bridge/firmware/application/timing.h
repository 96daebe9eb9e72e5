/* The ECU's own account of its ticks, sent as the DBC's EcuTiming. Without a TIMING_ID this is no code at all. */
#ifndef TIMING_H
#define TIMING_H

#include "board.h"
#include "layout.h"
#include "wiring.h"
#include "yawline.h"

#ifdef YAWLINE_TIMING_ID

#define TIMING_INTERVAL_US 10000u /* a faster controller does not load the bus with more of these */
#define TICKS_PER_REPORT ((TIMING_INTERVAL_US + YAWLINE_PERIOD_US - 1) / YAWLINE_PERIOD_US)

static struct {
    uint32_t started;
    uint32_t ticks;
    uint32_t worst_us;
    uint32_t skipped;
} timing;

static inline void timing_start(void)
{
    timing.started = board_cycles();
}

static inline void timing_end(uint32_t skipped, bool send)
{
    const uint32_t spent_us = (uint32_t)((uint64_t)(board_cycles() - timing.started) * 1000000u / CPU_CLOCK);
    timing.worst_us = spent_us > timing.worst_us ? spent_us : timing.worst_us;
    timing.skipped += skipped;
    if (send && ++timing.ticks % TICKS_PER_REPORT == 0) {
        const uint32_t values[] = {spent_us, timing.worst_us, timing.skipped, board_can_lost()};
        BoardFrame frame = {.id = YAWLINE_TIMING_ID, .extended = YAWLINE_TIMING_EXTENDED, .length = 8};
        for (uint32_t i = 0; i < 4; i++) {
            const uint32_t value = values[i] < 0xFFFFu ? values[i] : 0xFFFFu;
            frame.data[2 * i] = (uint8_t)value;
            frame.data[2 * i + 1] = (uint8_t)(value >> 8);
        }
        board_can_send(&frame);
    }
}

#else

#define timing_start() ((void)0)
#define timing_end(skipped, send) ((void)0)

#endif
#endif
