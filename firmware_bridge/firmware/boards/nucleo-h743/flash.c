/* STM32H743: flash bank 2, in sectors of 128 KiB and words of 256 bits. Bank 1, the bootloader's, is never unlocked. */
#include <string.h>

#include "port.h"

#define OPERATION_LIMIT_US 4500000u /* less than the 5 s that a tester waits after "response pending" */

_Static_assert(BOARD_FLASH_UNIT == 32, "a flash word has 32 bytes");

static bool begin(uint32_t address, uint32_t operation)
{
    if (address - FLASH_BANK2_BASE >= FLASH_BANK_SIZE) {
        return false;
    }
    if (FLASH_CR2 & FLASH_CR_LOCK) {
        FLASH_KEYR2 = FLASH_KEY1;
        FLASH_KEYR2 = FLASH_KEY2;
    }
    if (FLASH_CR2 & FLASH_CR_LOCK) {
        return false;
    }
    FLASH_CCR2 = FLASH_SR_EOP | FLASH_SR_WRITE_ERRORS | FLASH_SR_READ_ERRORS;
    FLASH_CR2 = FLASH_CR_PSIZE_64 | operation;
    barrier();
    return true;
}

/* An erase takes seconds, far longer than the watchdog waits. */
static bool finish(void)
{
    barrier();
    const uint32_t start_us = board_time_us();
    while ((FLASH_SR2 & (FLASH_SR_QW | FLASH_SR_BSY)) && board_time_us() - start_us < OPERATION_LIMIT_US) {
        feed_iwdg();
    }
    const bool done = !(FLASH_SR2 & (FLASH_SR_QW | FLASH_SR_BSY | FLASH_SR_WRITE_ERRORS));
    FLASH_CR2 = FLASH_CR_PSIZE_64 | FLASH_CR_LOCK;
    return done;
}

uint32_t board_flash_erase(uint32_t address)
{
    const uint32_t sector = (address - FLASH_BANK2_BASE) / FLASH_SECTOR_SIZE;
    if (!begin(address, FLASH_CR_SER | FLASH_CR_SNB(sector))) {
        return 0;
    }
    FLASH_CR2 |= FLASH_CR_START;
    return finish() ? FLASH_BANK2_BASE + (sector + 1u) * FLASH_SECTOR_SIZE : 0;
}

bool board_flash_program(uint32_t address, const uint8_t data[BOARD_FLASH_UNIT])
{
    uint32_t words[BOARD_FLASH_UNIT / 4u];
    memcpy(words, data, sizeof words);
    if (!begin(address, FLASH_CR_PG)) {
        return false;
    }
    for (uint32_t i = 0; i < BOARD_FLASH_UNIT / 4u; i++) {
        REGISTER(address + 4u * i) = words[i];
    }
    return finish();
}
