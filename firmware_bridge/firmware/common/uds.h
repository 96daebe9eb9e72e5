/* UDS (ISO 14229-1) as both programs speak it. Every response fits one ISO-TP frame. */
#ifndef UDS_H
#define UDS_H

#include "board.h"

enum Service {
    SESSION_CONTROL = 0x10,
    ECU_RESET = 0x11,
    READ_IDENTIFIER = 0x22,
    SECURITY_ACCESS = 0x27,
    COMMUNICATION_CONTROL = 0x28,
    ROUTINE_CONTROL = 0x31,
    REQUEST_DOWNLOAD = 0x34,
    TRANSFER_DATA = 0x36,
    TRANSFER_EXIT = 0x37,
    TESTER_PRESENT = 0x3E,
    CONTROL_DTC_SETTING = 0x85
};

typedef enum {
    ACCEPTED = 0,
    SERVICE_NOT_SUPPORTED = 0x11,
    SUBFUNCTION_NOT_SUPPORTED = 0x12,
    WRONG_LENGTH = 0x13,
    CONDITIONS_NOT_CORRECT = 0x22,
    SEQUENCE_ERROR = 0x24,
    OUT_OF_RANGE = 0x31,
    ACCESS_DENIED = 0x33,
    INVALID_KEY = 0x35,
    TOO_MANY_ATTEMPTS = 0x36,
    DELAY_NOT_EXPIRED = 0x37,
    TRANSFER_SUSPENDED = 0x71,
    PROGRAMMING_FAILURE = 0x72,
    WRONG_BLOCK_COUNTER = 0x73,
    RESPONSE_PENDING = 0x78,
    NOT_IN_THIS_SESSION = 0x7F
} Outcome;

enum Session { DEFAULT_SESSION = 1, PROGRAMMING_SESSION = 2, EXTENDED_SESSION = 3 };

enum Identifier { RUNNING_APPLICATION = 0xF181, HARDWARE = 0xF191, LOST_FRAMES = 0xFD00 };

#define SESSION_TIMEOUT_US 5000000u /* S3 */

typedef struct {
    const uint8_t *bytes;
    uint32_t length; /* at least 1 */
    bool functional; /* it went to every ECU */
} Request;

static inline bool has_passed(uint32_t time_us)
{
    return (int32_t)(board_time_us() - time_us) >= 0;
}

static inline uint8_t subfunction(Request request)
{
    return request.bytes[1] & 0x7Fu;
}

/* To this ECU alone, or as a single frame to every ECU. */
bool uds_is_addressed(const BoardFrame *frame);

/* The request in an addressed frame, if that is an ISO-TP single frame. */
bool uds_single_frame(const BoardFrame *frame, Request *request);

/* Send up to 8 bytes, padded, from the ECU's diagnostic identifier. */
void uds_send_frame(const uint8_t *bytes, uint32_t length);

/* Answer with the request's first `echoed` bytes and then `value`, big-endian, in `width` bytes. */
Outcome uds_accept(Request request, uint32_t echoed, uint32_t value, uint32_t width);
Outcome uds_accept_session(Request request);

/* After RESPONSE_PENDING the final response is sent even if the request asked for none. */
void uds_refuse(Request request, Outcome reason);

uint32_t big_endian(const uint8_t *bytes, uint32_t width);

/* The services that both programs offer. `running_crc` is null in the bootloader. */
Outcome uds_tester_present(Request request);
Outcome uds_ecu_reset(Request request);
Outcome uds_control_dtc_setting(Request request);
Outcome uds_communication_control(Request request);
Outcome uds_read_identifier(Request request, const uint32_t *running_crc);

#endif
