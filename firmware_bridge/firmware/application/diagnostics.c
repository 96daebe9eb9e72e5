#include "diagnostics.h"

#include "image.h"

static Outcome session_control(Request request, bool may_stop)
{
    if (request.length != 2) {
        return WRONG_LENGTH;
    }
    if (subfunction(request) == DEFAULT_SESSION || subfunction(request) == EXTENDED_SESSION) {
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
    default:
        return SERVICE_NOT_SUPPORTED;
    }
}

void serve_diagnostics(const BoardFrame *frame, bool may_stop)
{
    Request request;
    if (uds_single_frame(frame, &request)) {
        const Outcome outcome = serve(request, may_stop);
        if (outcome != ACCEPTED) {
            uds_refuse(request, outcome);
        }
    }
}
