/* Seed and key. */
#include "bootloader.h"

#define REQUEST_SEED 1u
#define SEND_KEY 2u
#define MAX_ATTEMPTS 3u
#define PENALTY_US 10000000u

static bool unlocked;
static uint32_t seed; /* 0 unless a key is awaited */
static uint32_t failures;
static uint32_t penalty_end_us;

/* The samples stop a stray tool from erasing the ECU. They are public, so they stop nobody who means to. */
__attribute__((weak)) uint32_t board_seed(void)
{
    static uint32_t mixed[2];
    mixed[1] = board_time_us();
    mixed[0] = crc32((const uint8_t *)mixed, sizeof mixed);
    return mixed[0];
}

__attribute__((weak)) uint32_t board_key(uint32_t for_seed)
{
    const uint8_t bytes[] = {
        (uint8_t)(for_seed >> 24), (uint8_t)(for_seed >> 16), (uint8_t)(for_seed >> 8), (uint8_t)for_seed,
    };
    return crc32(bytes, sizeof bytes);
}

bool is_unlocked(void)
{
    return unlocked;
}

void lock(void)
{
    unlocked = false;
    seed = 0;
}

void security_keep_time(void)
{
    if (failures == MAX_ATTEMPTS && has_passed(penalty_end_us)) {
        failures = 0;
    }
}

static Outcome request_seed(Request request)
{
    if (request.length != 2) {
        return WRONG_LENGTH;
    }
    if (failures == MAX_ATTEMPTS) {
        return DELAY_NOT_EXPIRED;
    }
    /* A seed of zero says "already unlocked". */
    if (!unlocked) {
        const uint32_t drawn = board_seed();
        seed = drawn ? drawn : 1;
    }
    return uds_accept(request, 2, seed, 4);
}

static Outcome send_key(Request request)
{
    if (request.length != 6) {
        return WRONG_LENGTH;
    }
    if (seed == 0) {
        return SEQUENCE_ERROR;
    }
    unlocked = big_endian(&request.bytes[2], 4) == board_key(seed);
    seed = 0;
    if (unlocked) {
        failures = 0;
        return uds_accept(request, 2, 0, 0);
    }
    penalty_end_us = board_time_us() + PENALTY_US;
    return ++failures == MAX_ATTEMPTS ? TOO_MANY_ATTEMPTS : INVALID_KEY;
}

Outcome security_access(Request request)
{
    if (request.length < 2) {
        return WRONG_LENGTH;
    }
    if (subfunction(request) == REQUEST_SEED) {
        return request_seed(request);
    }
    return subfunction(request) == SEND_KEY ? send_key(request) : SUBFUNCTION_NOT_SUPPORTED;
}
