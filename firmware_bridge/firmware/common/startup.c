/* Vector table and reset, for the bootloader and the application alike. */
#include <string.h>

#include "board.h"

#define VTOR (*(volatile uint32_t *)0xE000ED08u)
#define CPACR (*(volatile uint32_t *)0xE000ED88u)
#define FPU_FULL_ACCESS (0xFu << 20)

extern uint8_t stack_top[], data_start[], data_end[], data_image[], bss_start[], bss_end[];

void reset(void);
void run(void);

__attribute__((weak)) void board_interrupt(uint32_t number)
{
    (void)number;
    board_reset();
}

__attribute__((weak)) uint32_t board_can_lost(void)
{
    return 0;
}

static void interrupt(void)
{
    uint32_t number;
    __asm__ volatile("mrs %0, ipsr" : "=r"(number));
    board_interrupt(number);
}

/* After an overflow the stack cannot take a call, so start it again first. */
__attribute__((naked)) static void fault(void)
{
    __asm__ volatile("ldr r0, =stack_top\n msr msp, r0\n b board_reset");
}

__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*handlers[255])(void);
} vectors = {stack_top, {reset, [1 ... 5] = fault, [6 ... 254] = interrupt}};

/* At 0x400 of a Kinetis or an S32K1: no key, no protection, and FSEC says "not secured". Other chips ignore it. */
__attribute__((section(".open_flash_configuration"), used)) static const uint8_t flash_configuration[16] = {
    [0 ... 11] = 0xFF, [12] = 0xFE, [13 ... 15] = 0xFF,
};

void reset(void)
{
    VTOR = (uint32_t)&vectors;
    CPACR |= FPU_FULL_ACCESS;
    __asm__ volatile("dsb\n isb" ::: "memory");
    memcpy(data_start, data_image, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    run();
}
