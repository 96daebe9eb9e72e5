/* The registers that this port uses, by the names of ST's stm32h743xx.h and Arm's core_cm7.h. */
#ifndef STM32H743_H
#define STM32H743_H

#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define BIT(position) (1u << (position))

#define SCB_AIRCR REGISTER(0xE000ED0Cu)
#define SCB_AIRCR_RESET (0x05FA0000u | BIT(2))
#define SCB_CCR REGISTER(0xE000ED14u)
#define SCB_CCR_IC BIT(17)
#define SCB_ICIALLU REGISTER(0xE000EF50u)
#define NVIC_ISER0 REGISTER(0xE000E100u)
#define NVIC_ICPR0 REGISTER(0xE000E280u)
#define FDCAN1_IT0_IRQ 19
#define FDCAN2_IT0_IRQ 20
#define TIM2_IRQ 28
#define DEMCR REGISTER(0xE000EDFCu)
#define DEMCR_TRCENA BIT(24)
#define DWT_CTRL REGISTER(0xE0001000u)
#define DWT_CTRL_CYCCNTENA BIT(0)
#define DWT_CYCCNT REGISTER(0xE0001004u)
#define DWT_LAR REGISTER(0xE0001FB0u)
#define DWT_LAR_KEY 0xC5ACCE55u
#define DBGMCU_CR REGISTER(0x5C001004u)
#define DBGMCU_CR_DBG_SLEEPD1 BIT(0)
#define UID(word) REGISTER(0x1FF1E800u + 4u * (word))

#define PWR_CSR1 REGISTER(0x58024804u)
#define PWR_CSR1_ACTVOSRDY BIT(13)
#define PWR_CR3 REGISTER(0x5802480Cu)
#define PWR_CR3_BYPASS BIT(0)
#define PWR_CR3_LDOEN BIT(1)
#define PWR_CR3_SCUEN BIT(2)
#define PWR_D3CR REGISTER(0x58024818u)
#define PWR_D3CR_VOSRDY BIT(13)
#define PWR_D3CR_VOS_SCALE1 (3u << 14)

#define RCC(offset) REGISTER(0x58024400u + (offset))
#define RCC_CR RCC(0x00)
#define RCC_CR_HSEON BIT(16)
#define RCC_CR_HSERDY BIT(17)
#define RCC_CR_HSEBYP BIT(18)
#define RCC_CR_PLL1ON BIT(24)
#define RCC_CR_PLL1RDY BIT(25)
#define RCC_CFGR RCC(0x10)
#define RCC_CFGR_SW_PLL1 3u
#define RCC_CFGR_SWS_PLL1 (3u << 3)
#define RCC_D1CFGR RCC(0x18)
#define RCC_D1CFGR_HPRE_DIV2 8u
#define RCC_D1CFGR_D1PPRE_DIV2 (4u << 4)
#define RCC_D2CFGR RCC(0x1C)
#define RCC_D2CFGR_D2PPRE1_DIV2 (4u << 4)
#define RCC_D2CFGR_D2PPRE2_DIV2 (4u << 8)
#define RCC_D3CFGR RCC(0x20)
#define RCC_D3CFGR_D3PPRE_DIV2 (4u << 4)
#define RCC_PLLCKSELR RCC(0x28)
#define RCC_PLLCKSELR_PLLSRC_HSE 2u
#define RCC_PLLCKSELR_DIVM1(divider) ((divider) << 4)
#define RCC_PLLCFGR RCC(0x2C)
#define RCC_PLLCFGR_PLL1RGE_4_TO_8_MHZ (2u << 2)
#define RCC_PLLCFGR_DIVP1EN BIT(16)
#define RCC_PLLCFGR_DIVQ1EN BIT(17)
#define RCC_PLL1DIVR RCC(0x30)
#define RCC_PLL1DIVR_OF(n, p, q, r) (((n) - 1u) | ((p) - 1u) << 9 | ((q) - 1u) << 16 | ((r) - 1u) << 24)
#define RCC_D2CCIP1R RCC(0x50)
#define RCC_D2CCIP1R_FDCANSEL_PLL1Q (1u << 28)
#define RCC_AHB4ENR RCC(0xE0)
#define RCC_APB1LENR RCC(0xE8)
#define RCC_APB1LENR_TIM2EN BIT(0)
#define RCC_APB1HENR RCC(0xEC)
#define RCC_APB1HENR_FDCANEN BIT(8)

enum Port { PORT_B = 1, PORT_D = 3 }; /* also their bits in RCC_AHB4ENR */
#define GPIO(port, offset) REGISTER(0x58020000u + 0x400u * (port) + (offset))
#define GPIO_MODER(port) GPIO(port, 0x00)
#define GPIO_OSPEEDR(port) GPIO(port, 0x08)
#define GPIO_PUPDR(port) GPIO(port, 0x0C)
#define GPIO_AFR(port, pin) GPIO(port, 0x20u + 4u * ((pin) / 8u))
#define GPIO_AF9_FDCAN 9u

#define TIM2(offset) REGISTER(0x40000000u + (offset))
#define TIM2_CR1 TIM2(0x00)
#define TIM_CR1_CEN BIT(0)
#define TIM2_DIER TIM2(0x0C)
#define TIM_DIER_CC1IE BIT(1)
#define TIM2_SR TIM2(0x10)
#define TIM2_EGR TIM2(0x14)
#define TIM_EGR_UG BIT(0)
#define TIM2_CNT TIM2(0x24)
#define TIM2_PSC TIM2(0x28)
#define TIM2_ARR TIM2(0x2C)
#define TIM2_CCR1 TIM2(0x34)

#define IWDG_KR REGISTER(0x58004800u)
#define IWDG_KEY_START 0xCCCCu
#define IWDG_KEY_UNLOCK 0x5555u
#define IWDG_KEY_FEED 0xAAAAu
#define IWDG_PR REGISTER(0x58004804u)
#define IWDG_PR_DIV32 3u
#define IWDG_RLR REGISTER(0x58004808u)
#define IWDG_SR REGISTER(0x5800480Cu)

#define FLASH_BANK2_BASE 0x08100000u
#define FLASH_BANK_SIZE 0x100000u
#define FLASH_SECTOR_SIZE 0x20000u
#define FLASH_ACR REGISTER(0x52002000u)
#define FLASH_ACR_OF(latency, wrhighfreq) ((latency) | (wrhighfreq) << 4)
#define FLASH_KEYR2 REGISTER(0x52002104u)
#define FLASH_KEY1 0x45670123u
#define FLASH_KEY2 0xCDEF89ABu
#define FLASH_CR2 REGISTER(0x5200210Cu)
#define FLASH_CR_LOCK BIT(0)
#define FLASH_CR_PG BIT(1)
#define FLASH_CR_SER BIT(2)
#define FLASH_CR_PSIZE_64 (3u << 4)
#define FLASH_CR_START BIT(7)
#define FLASH_CR_SNB(sector) ((sector) << 8)
#define FLASH_SR2 REGISTER(0x52002110u)
#define FLASH_SR_BSY BIT(0)
#define FLASH_SR_QW BIT(2)
#define FLASH_SR_EOP BIT(16)
#define FLASH_SR_WRITE_ERRORS (BIT(17) | BIT(18) | BIT(19) | BIT(21) | BIT(22)) /* WRP, PGS, STRB, INC, OP */
#define FLASH_SR_READ_ERRORS (BIT(23) | BIT(24) | BIT(25) | BIT(26))            /* RDP, RDS, SNECC, DBECC */
#define FLASH_CCR2 REGISTER(0x52002114u)

#define FDCAN(bus, offset) REGISTER(0x4000A000u + 0x400u * (bus) + (offset))
#define FDCAN_DBTP(bus) FDCAN(bus, 0x0C)
#define FDCAN_DBTP_TDC BIT(23)
#define FDCAN_CCCR(bus) FDCAN(bus, 0x18)
#define FDCAN_CCCR_INIT BIT(0)
#define FDCAN_CCCR_CCE BIT(1)
#define FDCAN_CCCR_FDOE BIT(8)
#define FDCAN_CCCR_BRSE BIT(9)
#define FDCAN_NBTP(bus) FDCAN(bus, 0x1C)
#define FDCAN_PSR(bus) FDCAN(bus, 0x44)
#define FDCAN_PSR_BO BIT(7)
#define FDCAN_TDCR(bus) FDCAN(bus, 0x48)
#define FDCAN_IR(bus) FDCAN(bus, 0x50)
#define FDCAN_IR_RF0N BIT(0)
#define FDCAN_IR_RF0L BIT(3)
#define FDCAN_IE(bus) FDCAN(bus, 0x54)
#define FDCAN_ILE(bus) FDCAN(bus, 0x5C)
#define FDCAN_ILE_EINT0 BIT(0)
#define FDCAN_GFC(bus) FDCAN(bus, 0x80)
#define FDCAN_GFC_REJECT_OTHERS (2u << 4 | 2u << 2 | BIT(1) | BIT(0)) /* ANFS, ANFE, RRFS, RRFE */
#define FDCAN_SIDFC(bus) FDCAN(bus, 0x84)
#define FDCAN_XIDFC(bus) FDCAN(bus, 0x88)
#define FDCAN_RXF0C(bus) FDCAN(bus, 0xA0)
#define FDCAN_RXF0S(bus) FDCAN(bus, 0xA4)
#define FDCAN_RXF0S_F0FL 0x7Fu
#define FDCAN_RXF0A(bus) FDCAN(bus, 0xA8)
#define FDCAN_RXESC(bus) FDCAN(bus, 0xBC)
#define FDCAN_TXBC(bus) FDCAN(bus, 0xC0)
#define FDCAN_TXFQS(bus) FDCAN(bus, 0xC4)
#define FDCAN_TXFQS_TFQF BIT(21)
#define FDCAN_TXESC(bus) FDCAN(bus, 0xC8)
#define FDCAN_TXBRP(bus) FDCAN(bus, 0xCC)
#define FDCAN_TXBAR(bus) FDCAN(bus, 0xD0)
#define SRAMCAN(offset) ((volatile uint32_t *)(0x4000AC00u + (offset)))
#define SRAMCAN_SIZE 0x2800u

#endif
