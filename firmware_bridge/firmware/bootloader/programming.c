/* Erasing, writing and checking the application area. These are reached only when unlocked. */
#include <string.h>

#include "bootloader.h"
#include "layout.h"

#define START_ROUTINE 1u
#define LENGTH_IN_TWO_BYTES 0x20u

enum Routine { CHECK_MEMORY = 0x0202, ERASE = 0xFF00, CHECK_APPLICATION = 0xFF01 };
enum RoutineStatus { CORRECT = 0, INCORRECT = 1 };

typedef struct {
    uint32_t address;
    uint32_t size;
} Range;

static struct {
    bool open;
    bool has_block;
    uint8_t counter; /* of the last block written */
    Range left;
} download;

void abandon_download(void)
{
    memset(&download, 0, sizeof download);
}

/* Read a format byte, an address and a size at `offset`, which `trailing` more bytes follow. */
static Outcome read_range(Request request, uint32_t offset, uint32_t trailing, Range *range)
{
    if (request.length <= offset) {
        return WRONG_LENGTH;
    }
    const uint32_t address_width = request.bytes[offset] & 0xFu;
    const uint32_t size_width = request.bytes[offset] >> 4;
    if (address_width > 4 || size_width > 4) {
        return OUT_OF_RANGE;
    }
    if (request.length != offset + 1 + address_width + size_width + trailing) {
        return WRONG_LENGTH;
    }
    range->address = big_endian(&request.bytes[offset + 1], address_width);
    range->size = big_endian(&request.bytes[offset + 1 + address_width], size_width);
    /* An address below the area wraps to a large offset, and no sum is formed that could wrap. */
    const uint32_t into_area = range->address - APPLICATION_START;
    const bool inside = into_area < APPLICATION_SIZE && range->size <= APPLICATION_SIZE - into_area;
    return inside && range->size > 0 ? ACCEPTED : OUT_OF_RANGE;
}

static Outcome erase(Request request)
{
    Range range;
    const Outcome outcome = read_range(request, 4, 0, &range);
    if (outcome != ACCEPTED) {
        return outcome;
    }
    abandon_download();
    for (uint32_t address = range.address; address - range.address < range.size;) {
        uds_refuse(request, RESPONSE_PENDING);
        feed_watchdog();
        const uint32_t next = board_flash_erase(address);
        if (next <= address) {
            return PROGRAMMING_FAILURE;
        }
        address = next;
    }
    return uds_accept(request, 4, CORRECT, 1);
}

static Outcome check_memory(Request request)
{
    Range range;
    const Outcome outcome = read_range(request, 4, 4, &range);
    if (outcome != ACCEPTED) {
        return outcome;
    }
    uds_refuse(request, RESPONSE_PENDING);
    const uint32_t wanted = big_endian(&request.bytes[request.length - 4], 4);
    return uds_accept(request, 4, crc32((const uint8_t *)range.address, range.size) == wanted ? CORRECT : INCORRECT, 1);
}

static Outcome check_application(Request request)
{
    if (request.length != 4) {
        return WRONG_LENGTH;
    }
    uds_refuse(request, RESPONSE_PENDING);
    return uds_accept(request, 4, application_is_whole() ? CORRECT : INCORRECT, 1);
}

Outcome routine_control(Request request)
{
    if (request.length < 4) {
        return WRONG_LENGTH;
    }
    if (subfunction(request) != START_ROUTINE) {
        return SUBFUNCTION_NOT_SUPPORTED;
    }
    switch (big_endian(&request.bytes[2], 2)) {
    case ERASE:
        return erase(request);
    case CHECK_MEMORY:
        return check_memory(request);
    case CHECK_APPLICATION:
        return check_application(request);
    default:
        return OUT_OF_RANGE;
    }
}

Outcome request_download(Request request)
{
    Range range;
    const Outcome outcome = read_range(request, 2, 0, &range);
    if (outcome != ACCEPTED) {
        return outcome;
    }
    const bool compressed_or_encrypted = request.bytes[1] != 0;
    if (compressed_or_encrypted || range.address % BOARD_FLASH_UNIT != 0) {
        return OUT_OF_RANGE;
    }
    if (download.has_block) {
        return CONDITIONS_NOT_CORRECT;
    }
    download.open = true;
    download.left = range;
    return uds_accept(request, 1, LENGTH_IN_TWO_BYTES << 16 | MAX_REQUEST, 3);
}

static bool program_unit(uint32_t address, const uint8_t *data, uint32_t size)
{
    _Alignas(8) uint8_t unit[BOARD_FLASH_UNIT];
    memset(unit, 0xFF, sizeof unit);
    if (memcmp((const void *)address, unit, sizeof unit) != 0) {
        return false;
    }
    memcpy(unit, data, size < sizeof unit ? size : sizeof unit);
    return board_flash_program(address, unit) && memcmp((const void *)address, unit, sizeof unit) == 0;
}

Outcome transfer_data(Request request)
{
    if (request.length < 3) {
        return WRONG_LENGTH;
    }
    if (!download.open) {
        return SEQUENCE_ERROR;
    }
    const uint8_t counter = request.bytes[1];
    const uint32_t size = request.length - 2;
    /* The same block again: the tester missed the response. */
    if (download.has_block && counter == download.counter) {
        return uds_accept(request, 2, 0, 0);
    }
    if (counter != (uint8_t)(download.counter + 1)) {
        return WRONG_BLOCK_COUNTER;
    }
    if (size > download.left.size) {
        return TRANSFER_SUSPENDED;
    }
    if (size < download.left.size && size % BOARD_FLASH_UNIT != 0) {
        return OUT_OF_RANGE;
    }
    for (uint32_t done = 0; done < size; done += BOARD_FLASH_UNIT) {
        if (!program_unit(download.left.address + done, &request.bytes[2 + done], size - done)) {
            abandon_download();
            return PROGRAMMING_FAILURE;
        }
        feed_watchdog();
    }
    download.has_block = true;
    download.counter = counter;
    download.left.address += size;
    download.left.size -= size;
    return uds_accept(request, 2, 0, 0);
}

Outcome transfer_exit(Request request)
{
    if (request.length != 1) {
        return WRONG_LENGTH;
    }
    if (!download.open || download.left.size > 0) {
        return SEQUENCE_ERROR;
    }
    abandon_download();
    return uds_accept(request, 1, 0, 0);
}
