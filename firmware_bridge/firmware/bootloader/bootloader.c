/* The bootloader: listens briefly after a reset, serves a tester if there is one, and starts a whole application. */
#include "bootloader.h"

#include <stddef.h>

#include "image.h"

/* The pause after a reset is the way back into an ECU whose application crashes or hangs. */
#define LISTEN_US 50000u
#define LISTEN_TO_TESTER_US 1000000u
#define IDLE_US 100000u

static uint8_t session = DEFAULT_SESSION;
static uint32_t leave_at_us;
static bool listening_after_reset = true;
static bool board_started;

void feed_watchdog(void)
{
    if (board_started) {
        board_idle(board_time_us());
    }
}

static void start_application(void)
{
    const uint32_t *vectors = (const uint32_t *)(APPLICATION_START + HEADER_BYTES);
    __asm__ volatile("msr msp, %0\n bx %1" : : "r"(vectors[0]), "r"(vectors[1]) : "memory");
}

static void enter_session(uint8_t wanted)
{
    session = wanted;
    lock();
    abandon_download();
}

static Outcome session_control(Request request)
{
    if (request.length != 2) {
        return WRONG_LENGTH;
    }
    if (subfunction(request) < DEFAULT_SESSION || subfunction(request) > EXTENDED_SESSION) {
        return SUBFUNCTION_NOT_SUPPORTED;
    }
    enter_session(subfunction(request));
    leave_at_us = board_time_us();
    return uds_accept_session(request);
}

static Outcome when_unlocked(Outcome (*service)(Request), Request request)
{
    if (session != PROGRAMMING_SESSION) {
        return NOT_IN_THIS_SESSION;
    }
    return is_unlocked() ? service(request) : ACCESS_DENIED;
}

static Outcome serve(Request request)
{
    switch (request.bytes[0]) {
    case SESSION_CONTROL:
        return session_control(request);
    case ECU_RESET:
        return uds_ecu_reset(request);
    case READ_IDENTIFIER:
        return uds_read_identifier(request, NULL);
    case TESTER_PRESENT:
        /* Once only, so that a tool that polls cannot keep the application from starting. */
        if (listening_after_reset) {
            listening_after_reset = false;
            leave_at_us = board_time_us() + LISTEN_TO_TESTER_US;
        }
        return uds_tester_present(request);
    case COMMUNICATION_CONTROL:
        return uds_communication_control(request);
    case CONTROL_DTC_SETTING:
        return uds_control_dtc_setting(request);
    case SECURITY_ACCESS:
        return session == PROGRAMMING_SESSION ? security_access(request) : NOT_IN_THIS_SESSION;
    case ROUTINE_CONTROL:
        return when_unlocked(routine_control, request);
    case REQUEST_DOWNLOAD:
        return when_unlocked(request_download, request);
    case TRANSFER_DATA:
        return when_unlocked(transfer_data, request);
    case TRANSFER_EXIT:
        return when_unlocked(transfer_exit, request);
    default:
        return SERVICE_NOT_SUPPORTED;
    }
}

static void take(const BoardFrame *frame)
{
    Request request;
    if (transport_receive(frame, &request)) {
        const Outcome outcome = serve(request);
        if (outcome != ACCEPTED) {
            uds_refuse(request, outcome);
        }
    }
    if (session != DEFAULT_SESSION) {
        leave_at_us = board_time_us() + SESSION_TIMEOUT_US;
    }
}

/* By way of a reset, so that the application finds the hardware untouched. */
static void leave_if_possible(void)
{
    enter_session(DEFAULT_SESSION);
    if (application_is_whole()) {
        boot_request = BOOT_APPLICATION;
        board_reset();
    }
    leave_at_us = board_time_us() + SESSION_TIMEOUT_US;
}

void run(void)
{
    const uint32_t requested = boot_request;
    boot_request = 0;
    if (requested == BOOT_APPLICATION && application_is_whole()) {
        start_application();
    }
    board_init();
    board_started = true;
    leave_at_us = board_time_us() + LISTEN_US;
    if (requested == BOOT_PROGRAMMING) {
        /* Answer the request that the application left pending. */
        const BoardFrame pending = {.id = REQUEST_ID, .length = 3, .data = {2, SESSION_CONTROL, PROGRAMMING_SESSION}};
        take(&pending);
    }
    for (;;) {
        BoardFrame frame;
        security_keep_time();
        if (has_passed(leave_at_us)) {
            leave_if_possible();
        } else if (!board_can_receive(&frame)) {
            const uint32_t soon_us = board_time_us() + IDLE_US;
            board_idle((int32_t)(leave_at_us - soon_us) < 0 ? leave_at_us : soon_us);
        } else {
            if (uds_is_addressed(&frame)) {
                take(&frame);
            }
            feed_watchdog(); /* a busy bus may never leave the queue empty */
        }
    }
}
