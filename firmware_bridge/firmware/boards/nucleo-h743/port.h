/* What this port's files ask of each other. */
#ifndef PORT_H
#define PORT_H

#include "board.h"
#include "stm32h743.h"

static inline void feed_iwdg(void)
{
    IWDG_KR = IWDG_KEY_FEED;
}

static inline void barrier(void)
{
    __asm__ volatile("dsb\n isb" ::: "memory");
}

/* fdcan.c */
void fdcan_start(void);
bool fdcan_is_sending(void);

/* Count what was lost, recover from bus-off, and clear the wake-up. True if a frame waits. */
bool fdcan_attend(void);

#endif
