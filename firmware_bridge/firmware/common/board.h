/* The board port: everything that the bootloader and the application ask of the hardware.
 * A port may include the generated "can_setup.h", which has the bit timing and the identifiers to let through.
 */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stdint.h>

/* Flash is programmed in aligned units of this many bytes, a multiple of the unit of common Cortex-M parts. */
#define BOARD_FLASH_UNIT 32u

typedef struct {
    uint32_t id;
    uint8_t length; /* bytes, not the DLC */
    uint8_t bus;    /* 0 is the main bus, which also carries diagnostics */
    bool extended;
    bool fd;
    uint8_t data[64];
} BoardFrame;

/* Start clocks, timer and CAN. Called once, with the hardware as a reset leaves it. */
void board_init(void);

/* Take the oldest received data frame of any bus; false if there is none. Must not wait. */
bool board_can_receive(BoardFrame *frame);

/* Queue a frame, keeping the order. Must not wait: drop the frame if the queue is full. board.toml states the depths
 * of both queues. Where the hardware has too few mailboxes for a tick's frames, put a queue in RAM before them.
 */
void board_can_send(const BoardFrame *frame);

/* Microseconds, wrapping at 2^32. */
uint32_t board_time_us(void);

/* There is nothing to do before this time unless a frame arrives. Sleep, or just return. Feed the watchdog here. */
void board_idle(uint32_t until_us);

/* Erase the sector that holds this address. Returns the first address after that sector, or 0 on failure.
 * board_idle is called between sectors. If one sector can outlast the watchdog, feed it in here too.
 */
uint32_t board_flash_erase(uint32_t address);

/* Program one erased unit. */
bool board_flash_program(uint32_t address, const uint8_t data[BOARD_FLASH_UNIT]);

/* Give queued frames a bounded time to leave, then reset the chip. RAM must keep its content. Does not return. */
void board_reset(void);

/* Optional: handle an exception by its number (15 is SysTick, 16 is IRQ 0). Without it, any exception resets. */
void board_interrupt(uint32_t number);

/* Optional: how many frames were lost since board_init, because a queue was full or a bus was off. */
uint32_t board_can_lost(void);

/* Optional: the processor's cycles, wrapping at 2^32. With cpu_clock in board.toml, the ECU reports its tick's time. */
uint32_t board_cycles(void);

/* Optional: the seed and key that unlock the bootloader. The defaults are samples and are not security. */
uint32_t board_seed(void);
uint32_t board_key(uint32_t seed);

#endif
