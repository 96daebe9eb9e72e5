#include "diagnostics.h"

#include "image.h"

#define STOP_TRANSMITTING 1u /* a bit of the control type */
#define NORMAL_MESSAGES 1u   /* a bit of the communication type */

static bool silenced;
static uint32_t session_end_us;

bool is_silenced(bool (*is_moving)(void))
{
    silenced = silenced && !is_moving() && !has_passed(session_end_us);
    return silenced;
}

/* The controller goes on receiving whatever is asked, since it has to know when the car moves. */
static Outcome communication_control(Request request, bool may_stop)
{
    const bool normal = request.length == 3 && (request.bytes[2] & NORMAL_MESSAGES);
    const bool stop = normal && (subfunction(request) & STOP_TRANSMITTING);
    if (stop && !may_stop) {
        return CONDITIONS_NOT_CORRECT;
    }
    const Outcome outcome = uds_communication_control(request);
    if (outcome == ACCEPTED && normal) {
        silenced = stop;
    }
    return outcome;
}

static Outcome session_control(Request request, bool may_stop)
{
    if (request.length != 2) {
        return WRONG_LENGTH;
    }
    if (subfunction(request) == DEFAULT_SESSION || subfunction(request) == EXTENDED_SESSION) {
        silenced = silenced && subfunction(request) != DEFAULT_SESSION;
        return uds_accept_session(request);
    }
    if (subfunction(request) != PROGRAMMING_SESSION) {
        return SUBFUNCTION_NOT_SUPPORTED;
    }
    if (!may_stop) {
        return CONDITIONS_NOT_CORRECT;
    }
    uds_refuse(request, RESPONSE_PENDING);
    boot_request = BOOT_PROGRAMMING;
    board_reset();
    return ACCEPTED;
}

static Outcome serve(Request request, bool may_stop)
{
    switch (request.bytes[0]) {
    case SESSION_CONTROL:
        return session_control(request, may_stop);
    case ECU_RESET:
        return may_stop ? uds_ecu_reset(request) : CONDITIONS_NOT_CORRECT;
    case READ_IDENTIFIER:
        return uds_read_identifier(request, &IMAGE_HEADER->crc);
    case TESTER_PRESENT:
        return uds_tester_present(request);
    case COMMUNICATION_CONTROL:
        return communication_control(request, may_stop);
    case CONTROL_DTC_SETTING:
        return uds_control_dtc_setting(request);
    default:
        return SERVICE_NOT_SUPPORTED;
    }
}

void serve_diagnostics(const BoardFrame *frame, bool may_stop)
{
    Request request;
    if (uds_single_frame(frame, &request)) {
        session_end_us = board_time_us() + SESSION_TIMEOUT_US;
        const Outcome outcome = serve(request, may_stop);
        if (outcome != ACCEPTED) {
            uds_refuse(request, outcome);
        }
    }
}
