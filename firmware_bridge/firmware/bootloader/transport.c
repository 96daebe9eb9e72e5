/* The receiving side of ISO-TP (ISO 15765-2): classic CAN, normal addressing. */
#include <string.h>

#include "bootloader.h"
#include "layout.h"

/* Eight fit the transmit queue of a SocketCAN adapter, which holds 10. */
#define FRAMES_PER_FLOW_CONTROL (RECEIVE_QUEUE < 8u ? RECEIVE_QUEUE : 8u)
#define CONSECUTIVE_TIMEOUT_US 1000000u

enum FrameType { SINGLE = 0, FIRST = 1, CONSECUTIVE = 2 };
enum FlowStatus { CLEAR_TO_SEND = 0x30, OVERFLOW = 0x32 };

static uint8_t message[MAX_REQUEST];
static uint32_t expected; /* 0 between messages */
static uint32_t received;
static uint32_t frames;
static uint32_t last_frame_us;

static void send_flow_control(enum FlowStatus status)
{
    const uint8_t bytes[] = {(uint8_t)status, FRAMES_PER_FLOW_CONTROL, 0};
    uds_send_frame(bytes, sizeof bytes);
}

static void take_first(const BoardFrame *frame)
{
    const uint32_t length = big_endian(frame->data, 2) & 0xFFFu;
    if (frame->length < 8 || (length > 0 && length < 8)) {
        return;
    }
    expected = 0;
    /* A length of 0 announces more than 4095 bytes. */
    if (length == 0 || length > MAX_REQUEST) {
        send_flow_control(OVERFLOW);
        return;
    }
    memcpy(message, &frame->data[2], 6);
    expected = length;
    received = 6;
    frames = 0;
    last_frame_us = board_time_us();
    send_flow_control(CLEAR_TO_SEND);
}

static bool take_consecutive(const BoardFrame *frame, Request *request)
{
    if (expected == 0) {
        return false;
    }
    const uint32_t size = expected - received < 7 ? expected - received : 7;
    frames++;
    if ((frame->data[0] & 0xFu) != (frames & 0xFu) || frame->length <= size ||
        board_time_us() - last_frame_us > CONSECUTIVE_TIMEOUT_US) {
        expected = 0;
        return false;
    }
    memcpy(&message[received], &frame->data[1], size);
    received += size;
    last_frame_us = board_time_us();
    if (received == expected) {
        *request = (Request){message, received, false};
        expected = 0;
        return true;
    }
    if (frames % FRAMES_PER_FLOW_CONTROL == 0) {
        send_flow_control(CLEAR_TO_SEND);
    }
    return false;
}

bool transport_receive(const BoardFrame *frame, Request *request)
{
    switch (frame->data[0] >> 4) {
    case SINGLE:
        if (!uds_single_frame(frame, request)) {
            return false;
        }
        /* A tester holds the session with requests to all, which may come in the middle of a block. */
        if (!request->functional) {
            expected = 0;
        }
        return true;
    case FIRST:
        take_first(frame);
        return false;
    case CONSECUTIVE:
        return take_consecutive(frame, request);
    default:
        return false;
    }
}
