#include "uds.h"

#include <string.h>

#include "layout.h"

#define PADDING 0xCC
#define POSITIVE 0x40u
#define NEGATIVE 0x7Fu
#define SUPPRESS_RESPONSE 0x80u
#define HARD_RESET 1u
#define DTC_ON 1u
#define DTC_OFF 2u
#define LAST_CONTROL_TYPE 3u /* neither receive nor transmit */
#define MESSAGE_KINDS 3u     /* normal, and network management */
#define P2_MS 50u
#define P2_STAR_MS 5000u

static bool deferred;

bool uds_is_addressed(const BoardFrame *frame)
{
    if (frame->extended != EXTENDED_IDS || frame->bus != 0 || frame->length < 1 || frame->length > 8) {
        return false;
    }
    return frame->id == REQUEST_ID || (frame->id == FUNCTIONAL_ID && frame->data[0] < 8);
}

bool uds_single_frame(const BoardFrame *frame, Request *request)
{
    request->bytes = &frame->data[1];
    request->length = frame->data[0];
    request->functional = frame->id != REQUEST_ID;
    return request->length >= 1 && request->length < frame->length;
}

void uds_send_frame(const uint8_t *bytes, uint32_t length)
{
    BoardFrame frame = {.id = RESPONSE_ID, .length = 8, .extended = EXTENDED_IDS};
    memset(frame.data, PADDING, 8);
    memcpy(frame.data, bytes, length);
    board_can_send(&frame);
}

static bool has_subfunction(uint8_t service)
{
    return service == SESSION_CONTROL || service == ECU_RESET || service == SECURITY_ACCESS ||
           service == COMMUNICATION_CONTROL || service == ROUTINE_CONTROL || service == TESTER_PRESENT ||
           service == CONTROL_DTC_SETTING;
}

Outcome uds_accept(Request request, uint32_t echoed, uint32_t value, uint32_t width)
{
    const bool suppress_bit = has_subfunction(request.bytes[0]) && (request.bytes[1] & SUPPRESS_RESPONSE);
    if (suppress_bit && !deferred) {
        return ACCEPTED;
    }
    deferred = false;
    uint8_t bytes[8] = {(uint8_t)(echoed + width)};
    memcpy(&bytes[1], request.bytes, echoed);
    bytes[1] |= POSITIVE;
    if (suppress_bit) {
        bytes[2] = subfunction(request);
    }
    for (uint32_t i = 0; i < width; i++) {
        bytes[echoed + width - i] = (uint8_t)(value >> (8 * i));
    }
    uds_send_frame(bytes, 1 + echoed + width);
    return ACCEPTED;
}

Outcome uds_accept_session(Request request)
{
    return uds_accept(request, 2, P2_MS << 16 | P2_STAR_MS / 10, 4);
}

void uds_refuse(Request request, Outcome reason)
{
    /* ISO 14229-1, 7.5: an ECU keeps quiet about a request to all that was not meant for it. */
    const bool not_for_us = reason == SERVICE_NOT_SUPPORTED || reason == SUBFUNCTION_NOT_SUPPORTED ||
                            reason == OUT_OF_RANGE || reason == NOT_IN_THIS_SESSION;
    const uint8_t bytes[] = {3, NEGATIVE, request.bytes[0], (uint8_t)reason};
    if (!(request.functional && not_for_us)) {
        uds_send_frame(bytes, sizeof bytes);
    }
    deferred = reason == RESPONSE_PENDING;
}

uint32_t big_endian(const uint8_t *bytes, uint32_t width)
{
    uint32_t value = 0;
    for (uint32_t i = 0; i < width; i++) {
        value = value << 8 | bytes[i];
    }
    return value;
}

Outcome uds_tester_present(Request request)
{
    if (request.length != 2) {
        return WRONG_LENGTH;
    }
    return subfunction(request) == 0 ? uds_accept(request, 2, 0, 0) : SUBFUNCTION_NOT_SUPPORTED;
}

Outcome uds_ecu_reset(Request request)
{
    if (request.length != 2) {
        return WRONG_LENGTH;
    }
    if (subfunction(request) != HARD_RESET) {
        return SUBFUNCTION_NOT_SUPPORTED;
    }
    uds_accept(request, 2, 0, 0);
    board_reset();
    return ACCEPTED;
}

/* No trouble codes are stored, so there is nothing to switch. */
Outcome uds_control_dtc_setting(Request request)
{
    if (request.length < 2) {
        return WRONG_LENGTH;
    }
    const bool known = subfunction(request) == DTC_ON || subfunction(request) == DTC_OFF;
    return known ? uds_accept(request, 2, 0, 0) : SUBFUNCTION_NOT_SUPPORTED;
}

Outcome uds_communication_control(Request request)
{
    if (request.length != 3) {
        return WRONG_LENGTH;
    }
    if (subfunction(request) > LAST_CONTROL_TYPE) {
        return SUBFUNCTION_NOT_SUPPORTED;
    }
    return request.bytes[2] & MESSAGE_KINDS ? uds_accept(request, 2, 0, 0) : OUT_OF_RANGE;
}

Outcome uds_read_identifier(Request request, const uint32_t *running_crc)
{
    if (request.length != 3) {
        return WRONG_LENGTH;
    }
    const uint32_t identifier = big_endian(&request.bytes[1], 2);
    if (identifier == HARDWARE) {
        return uds_accept(request, 3, CPU_CODE, 1);
    }
    if (identifier == LOST_FRAMES) {
        return uds_accept(request, 3, board_can_lost(), 4);
    }
    if (identifier == RUNNING_APPLICATION && running_crc) {
        return uds_accept(request, 3, *running_crc, 4);
    }
    return OUT_OF_RANGE;
}
