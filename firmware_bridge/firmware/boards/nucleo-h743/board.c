/* STM32H743: clocks, time, sleep, watchdog and reset. Interrupts stay masked, and only end a sleep. */
#include "port.h"

/* The watchdog counts about once a millisecond. A tick must be shorter than this. */
#define WATCHDOG_MS 100u
#define MAX_SLEEP_US 20000
#define LAST_FRAMES_US 20000u

/* The ST-LINK supplies 8 MHz. With a crystal, clear HSE_BYPASS, and divide it to 4 MHz. */
#define HSE_BYPASS RCC_CR_HSEBYP
#define HSE_DIVIDER 2u
#define TIMER_MHZ 200u

#define WAKE_UPS (BIT(FDCAN1_IT0_IRQ) | BIT(FDCAN2_IT0_IRQ) | BIT(TIM2_IRQ))

static bool started;

static void start_watchdog(void)
{
    IWDG_KR = IWDG_KEY_START;
    IWDG_KR = IWDG_KEY_UNLOCK;
    IWDG_PR = IWDG_PR_DIV32;
    IWDG_RLR = WATCHDOG_MS;
    while (IWDG_SR) {}
    feed_iwdg();
}

/* 4 MHz x 200 gives 400 MHz for the core and 80 MHz for CAN. AHB has 200 MHz and each APB 100, as every revision
 * allows at voltage scale 1. Should a clock fail to start, the watchdog ends the wait and the ECU stays off the bus.
 */
static void start_clocks(void)
{
    PWR_CR3 = (PWR_CR3 & ~(PWR_CR3_SCUEN | PWR_CR3_BYPASS)) | PWR_CR3_LDOEN;
    while (!(PWR_CSR1 & PWR_CSR1_ACTVOSRDY)) {}
    PWR_D3CR |= PWR_D3CR_VOS_SCALE1;
    (void)PWR_D3CR;
    while (!(PWR_D3CR & PWR_D3CR_VOSRDY)) {}

    RCC_CR |= HSE_BYPASS;
    RCC_CR |= RCC_CR_HSEON;
    while (!(RCC_CR & RCC_CR_HSERDY)) {}
    RCC_PLLCKSELR = RCC_PLLCKSELR_PLLSRC_HSE | RCC_PLLCKSELR_DIVM1(HSE_DIVIDER);
    RCC_PLLCFGR = RCC_PLLCFGR_PLL1RGE_4_TO_8_MHZ | RCC_PLLCFGR_DIVP1EN | RCC_PLLCFGR_DIVQ1EN;
    RCC_PLL1DIVR = RCC_PLL1DIVR_OF(200u, 2u, 10u, 2u);
    RCC_CR |= RCC_CR_PLL1ON;
    while (!(RCC_CR & RCC_CR_PLL1RDY)) {}

    FLASH_ACR = FLASH_ACR_OF(4u, 2u);
    RCC_D1CFGR = RCC_D1CFGR_HPRE_DIV2 | RCC_D1CFGR_D1PPRE_DIV2;
    RCC_D2CFGR = RCC_D2CFGR_D2PPRE1_DIV2 | RCC_D2CFGR_D2PPRE2_DIV2;
    RCC_D3CFGR = RCC_D3CFGR_D3PPRE_DIV2;
    RCC_CFGR |= RCC_CFGR_SW_PLL1;
    while ((RCC_CFGR & RCC_CFGR_SWS_PLL1) != RCC_CFGR_SWS_PLL1) {}
    RCC_D2CCIP1R |= RCC_D2CCIP1R_FDCANSEL_PLL1Q;
}

static void start_counters(void)
{
    RCC_APB1LENR |= RCC_APB1LENR_TIM2EN;
    (void)RCC_APB1LENR; /* the clock takes a moment to arrive */
    TIM2_PSC = TIMER_MHZ - 1u;
    TIM2_ARR = 0xFFFFFFFFu;
    TIM2_EGR = TIM_EGR_UG;
    TIM2_DIER = TIM_DIER_CC1IE;
    TIM2_CR1 = TIM_CR1_CEN;

    DEMCR |= DEMCR_TRCENA;
    DWT_LAR = DWT_LAR_KEY;
    DWT_CTRL |= DWT_CTRL_CYCCNTENA;
}

void board_init(void)
{
    __asm__ volatile("cpsid i");
    start_watchdog();
    start_clocks();
    /* The data cache stays off: the RAM in use needs none, and flash is then read back as it is. */
    SCB_ICIALLU = 0;
    barrier();
    SCB_CCR |= SCB_CCR_IC;
    barrier();
    DBGMCU_CR |= DBGMCU_CR_DBG_SLEEPD1; /* so that a probe can attach while the core sleeps */
    start_counters();
    fdcan_start();
    NVIC_ISER0 = WAKE_UPS;
    started = true;
}

uint32_t board_time_us(void)
{
    return TIM2_CNT;
}

uint32_t board_cycles(void)
{
    return DWT_CYCCNT;
}

void board_idle(uint32_t until_us)
{
    feed_iwdg();
    const uint32_t now_us = TIM2_CNT;
    const int32_t left_us = (int32_t)(until_us - now_us);
    if (left_us <= 0) {
        return;
    }
    const uint32_t wake_us = left_us < MAX_SLEEP_US ? until_us : now_us + MAX_SLEEP_US;
    /* Old wake-ups are cleared before the last look, so whatever comes after that look ends the sleep. */
    TIM2_CCR1 = wake_us;
    TIM2_SR = 0;
    const bool waiting = fdcan_attend();
    NVIC_ICPR0 = WAKE_UPS;
    if (!waiting && (int32_t)(wake_us - TIM2_CNT) > 0) {
        __asm__ volatile("dsb\n wfi" ::: "memory");
    }
}

/* Faults come here too, such as the bus fault of reading flash whose write was cut off. */
void board_reset(void)
{
    if (started) {
        const uint32_t start_us = TIM2_CNT;
        while (fdcan_is_sending() && TIM2_CNT - start_us < LAST_FRAMES_US) {}
    }
    barrier();
    SCB_AIRCR = SCB_AIRCR_RESET;
    for (;;) {}
}

/* It differs between chips and between requests. It is not random enough to be security. */
uint32_t board_seed(void)
{
    static uint32_t seed;
    const uint32_t inputs[] = {UID(0), UID(1), UID(2), DWT_CYCCNT, TIM2_CNT};
    for (uint32_t i = 0; i < sizeof inputs / sizeof inputs[0]; i++) {
        seed = (seed ^ inputs[i]) * 0x9E3779B1u;
        seed ^= seed >> 15;
    }
    return seed;
}
