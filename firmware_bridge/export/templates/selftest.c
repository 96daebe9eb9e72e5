/* Checks your compiler and its options: replays recorded frames, and compares the answers with Yawline's.
 *
 *     cc -std=c99 -O2 -ffp-contract=off yawline.c yawline_calibration.c selftest.c -lm -o selftest && ./selftest
 *
 * On a target without printf, define YAWLINE_SELFTEST_NO_MAIN and call `int yawline_selftest(void)`, which gives 0 for
 * a pass. It restarts the controller, so never call it while driving.
 */
#include "yawline.h"
#include "yawline_python.h"

#include "selftest_vectors.h"

int yawline_selftest(void);

/* Frames that are not identical are decoded, by this copy of the codec, to see how far apart their values are. */

{{ code.constants }}

{{ code.functions }}

/* ---- The test ---- */

static const struct {
    const char *name;
    int32_t signal;
    real tolerance;
} checks[] = {
{% for name, signal, tolerance in checks %}
    {"{{ name }}", {{ signal }}, {{ tolerance }}},
{% endfor %}
};

static struct {
    const uint8_t *next;
    int32_t tick, frames, identical, astray;
    const char *fault;
    real recorded, computed;
} replay;

static BusTable both_ways;
static Port recorded_port, computed_port;
static Mailbox overheard;

static void next_recorded(yawline_frame *frame)
{
    const uint8_t *row = replay.next;
    frame->id = (uint32_t)row[0] << 24 | (uint32_t)row[1] << 16 | (uint32_t)row[2] << 8 | row[3];
    frame->bus = row[4];
    frame->extended = (row[5] & 1) != 0;
    frame->fd = (row[5] & 2) != 0;
    frame->length = row[6];
    for (int32_t i = 0; i < frame->length; i++) {
        frame->data[i] = row[7 + i];
    }
    replay.next += 7 + frame->length;
}

static void decode_into(Port *port, const yawline_frame *frame)
{
    Frame *slot = &overheard.frames[0];
    slot->can_id = frame->id;
    slot->length = frame->length;
    slot->bus = frame->bus;
    slot->extended = frame->extended;
    for (int32_t i = 0; i < frame->length; i++) {
        slot->payload[i] = frame->data[i];
    }
    overheard.count = 1;
    overhear(&both_ways, port, &overheard);
}

/* What is wrong with the next frame of this tick, if anything. */
static const char *frame_fault(void)
{
    yawline_frame recorded, computed;
    next_recorded(&recorded);
    if (!yawline_transmit(&computed)) {
        return "a missing frame";
    }
    if (computed.id != recorded.id || computed.length != recorded.length || computed.bus != recorded.bus ||
            computed.extended != recorded.extended || computed.fd != recorded.fd) {
        return "a frame's identifier, length or flags";
    }
    bool identical = true;
    for (int32_t i = 0; i < recorded.length; i++) {
        identical = identical && computed.data[i] == recorded.data[i];
    }
    replay.frames++;
    replay.identical += identical;
    decode_into(&recorded_port, &recorded);
    decode_into(&computed_port, &computed);
    const bool sound = computed_port.crc_errors == 0 && computed_port.counter_errors == 0;
    return sound ? 0 : "a frame's counter or checksum";
}

static const char *tick_fault(void)
{
    yawline_frame frame;
    for (int32_t left = *replay.next++; left > 0; left--) {
        next_recorded(&frame);
        (void)yawline_receive(&frame);
    }
    yawline_tick();
    for (int32_t left = *replay.next++; left > 0; left--) {
        const char *fault = frame_fault();
        if (fault) {
            return fault;
        }
    }
    if (yawline_transmit(&frame)) {
        return "a frame too many";
    }
    for (uint32_t i = 0; i < sizeof checks / sizeof checks[0]; i++) {
        real recorded = recorded_port.value[checks[i].signal], computed = computed_port.value[checks[i].signal];
        if (!(computed - recorded <= checks[i].tolerance && recorded - computed <= checks[i].tolerance)) {
            replay.recorded = recorded;
            replay.computed = computed;
            /* Coarser rounding can cross a threshold of the controller's a tick sooner or later. */
            return ++replay.astray > {{ astray_ticks }} ? checks[i].name : 0;
        }
    }
    return 0;
}

int yawline_selftest(void)
{
    static const Port silent = {0};
    recorded_port = computed_port = silent;
    both_ways = yawline_calibration.bus;
    both_ways.incoming = both_ways.message_count;
    both_ways.incoming_parts = both_ways.part_count;
    replay.next = selftest_vectors;
    replay.frames = replay.identical = replay.astray = 0;
    yawline_init();
    for (replay.tick = 0; replay.tick < SELFTEST_TICKS; replay.tick++) {
        replay.fault = tick_fault();
        if (replay.fault) {
            break;
        }
    }
    yawline_init();
    return replay.fault != 0;
}

#ifndef YAWLINE_SELFTEST_NO_MAIN
#include <stdio.h>

int main(void)
{
    if (yawline_selftest() == 0) {
        printf("PASS: %ld ticks; %ld of %ld frames are identical%s.\n", (long)replay.tick, (long)replay.identical,
                (long)replay.frames, replay.identical < replay.frames ? ", and the rest differ by rounding" : "");
        return 0;
    }
    printf("FAIL: tick %ld differs in %s", (long)replay.tick, replay.fault);
    if (replay.computed != replay.recorded) {
        printf(": %g, recorded as %g", (double)replay.computed, (double)replay.recorded);
    }
    printf(".\nCheck that the files are from one export, and that fused multiply-add and fast maths are off.\n");
    return 1;
}
#endif
