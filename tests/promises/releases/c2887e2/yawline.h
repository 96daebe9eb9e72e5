/* The Yawline stability controller: CAN frames in, CAN frames out.
 *
 *     yawline_init();
 *     every YAWLINE_PERIOD_US:
 *         for each frame that has arrived:  yawline_receive(&frame);
 *         yawline_tick();
 *         while (yawline_transmit(&frame))  send it;
 *
 * Compile yawline.c and yawline_calibration.c as C99 and link the maths library. Do not allow fused multiply-add
 * (-ffp-contract=off) or fast maths. There is one controller, in static memory. It uses no heap, clock or device.
 * Call these functions from one task: none may interrupt another.
 *
 * This header keeps its meaning in every later release. The other headers are private and change.
 */
#ifndef YAWLINE_H
#define YAWLINE_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define YAWLINE_PERIOD_US 10000u /* the calibration holds for this period only */
#define YAWLINE_MAX_PAYLOAD 64 /* bytes in a frame */
#define YAWLINE_MAX_FRAMES 32 /* frames a tick, each way */

typedef struct {
    uint32_t id;    /* the identifier alone, without flags */
    uint8_t length; /* bytes in data; not the DLC code */
    uint8_t bus;    /* 0 is the main bus */
    bool extended;  /* the identifier has 29 bits */
    bool fd;        /* a CAN FD frame */
    uint8_t data[YAWLINE_MAX_PAYLOAD];
} yawline_frame;

/* Put the controller in its power-on state. Call it again to restart. */
void yawline_init(void);

/* Offer a frame for the next tick. False if it was not taken: it is not one that the controller listens to, the queue
 * is full, or its length is over the limit.
 */
bool yawline_receive(const yawline_frame *frame);

/* Run one period. Frames of the tick before that were not collected are dropped. */
void yawline_tick(void);

/* Collect the next frame that the tick made. False when none is left. */
bool yawline_transmit(yawline_frame *frame);

#ifdef __cplusplus
}
#endif

#endif
