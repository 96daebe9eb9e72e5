/* The application: the exported controller on a fixed period, between the board's CAN queues. */
#include <stddef.h>

#include "controller.h"
#include "diagnostics.h"
#include "timing.h"

#define FRAMES_PER_PASS 64 /* so that a flooded bus cannot put off a tick */

/* The two frame types have the same members, so either may be read as the other. */
typedef union {
    BoardFrame board;
    yawline_frame controller;
} AnyFrame;

_Static_assert(sizeof(BoardFrame) == sizeof(yawline_frame), "the frame types differ");
_Static_assert(offsetof(BoardFrame, data) == offsetof(yawline_frame, data), "the frame types differ");

/* False if frames may still be waiting. */
static bool take_frames(void)
{
    AnyFrame frame;
    for (int32_t taken = 0; taken < FRAMES_PER_PASS; taken++) {
        if (!board_can_receive(&frame.board)) {
            return true;
        }
        if (!yawline_receive(&frame.controller) && uds_is_addressed(&frame.board)) {
            serve_diagnostics(&frame.board, !yawline_is_moving());
        }
    }
    return false;
}

void run(void)
{
    board_init();
    yawline_init();
    uint32_t due_us = board_time_us() + YAWLINE_PERIOD_US;
    for (;;) {
        const bool emptied = take_frames();
        if (has_passed(due_us)) {
            timing_start();
            yawline_tick();
            const bool silenced = is_silenced(yawline_is_moving);
            for (AnyFrame frame; !silenced && yawline_transmit(&frame.controller);) {
                board_can_send(&frame.board);
            }
            /* Keep the phase, and skip missed periods rather than run them in a burst. */
            const uint32_t skipped = (board_time_us() - due_us) / YAWLINE_PERIOD_US;
            due_us += (skipped + 1) * YAWLINE_PERIOD_US;
            timing_end(skipped, !silenced);
        }
        board_idle(emptied ? due_us : board_time_us());
    }
}
