/* The board port of the emulated ECU. To port to a real one, rewrite these functions; board.h says what each must do. */
#include "board.h"

#include <stddef.h>
#include <string.h>

#define SLOTS 64u

enum Command { SLEEP = 1, ERASE_SECTOR = 2, PROGRAM_UNIT = 3, RESET_CHIP = 4 };

/* The emulator acts on these while the core waits for an interrupt, and at no other time. */
typedef struct {
    uint32_t command;
    uint32_t argument;
    uint32_t result;
    uint32_t time_us;
    uint32_t received;
    uint32_t taken;
    uint32_t queued;
    uint8_t unit[BOARD_FLASH_UNIT];
    BoardFrame receive[SLOTS];
    BoardFrame transmit[SLOTS];
} Peripherals;

#define PERIPHERALS ((Peripherals *)0x40000000u)

static uint32_t execute(enum Command command, uint32_t argument)
{
    PERIPHERALS->command = command;
    PERIPHERALS->argument = argument;
    __asm__ volatile("wfi" ::: "memory");
    return PERIPHERALS->result;
}

static void copy_frame(BoardFrame *to, const BoardFrame *from)
{
    memcpy(to, from, offsetof(BoardFrame, data) + 8); /* a fixed size needs no call */
    if (from->length > 8) {
        memcpy(to->data + 8, from->data + 8, from->length - 8u);
    }
}

static uint32_t lost;

void board_init(void) {}

bool board_can_receive(BoardFrame *frame)
{
    if (PERIPHERALS->taken == PERIPHERALS->received) {
        return false;
    }
    copy_frame(frame, &PERIPHERALS->receive[PERIPHERALS->taken++]);
    return true;
}

void board_can_send(const BoardFrame *frame)
{
    if (PERIPHERALS->queued < SLOTS) {
        copy_frame(&PERIPHERALS->transmit[PERIPHERALS->queued++], frame);
    } else {
        lost++;
    }
}

uint32_t board_can_lost(void)
{
    return lost;
}

uint32_t board_time_us(void)
{
    return PERIPHERALS->time_us;
}

void board_idle(uint32_t until_us)
{
    execute(SLEEP, until_us);
}

uint32_t board_flash_erase(uint32_t address)
{
    return execute(ERASE_SECTOR, address);
}

bool board_flash_program(uint32_t address, const uint8_t data[BOARD_FLASH_UNIT])
{
    memcpy(PERIPHERALS->unit, data, BOARD_FLASH_UNIT);
    return execute(PROGRAM_UNIT, address) != 0;
}

void board_reset(void)
{
    execute(RESET_CHIP, 0);
}
