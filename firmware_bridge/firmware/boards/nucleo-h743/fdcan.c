/* STM32H743: the two FDCAN controllers, each with filters, one receive queue and one transmit queue. */
#include <string.h>

#include "can_setup.h"
#include "port.h"

#define RECEIVE_SLOTS 32u
#define TRANSMIT_SLOTS 28u
#define MAX_FILTERS 64u /* of each kind */
#define SLOT_BYTES 72u  /* two words of header, and 64 bytes */
#define SIZE_CODE_64 7u

/* Each bus has half of the message RAM. */
#define STANDARD_AT(bus) ((bus) * (SRAMCAN_SIZE / 2u))
#define EXTENDED_AT(bus) (STANDARD_AT(bus) + 4u * MAX_FILTERS)
#define RECEIVE_AT(bus) (EXTENDED_AT(bus) + 8u * MAX_FILTERS)
#define TRANSMIT_AT(bus) (RECEIVE_AT(bus) + SLOT_BYTES * RECEIVE_SLOTS)
_Static_assert(TRANSMIT_AT(0) + SLOT_BYTES * TRANSMIT_SLOTS <= STANDARD_AT(1), "the message RAM is too small");

/* A slot's header, and a filter */
#define XTD BIT(30)
#define STANDARD_ID_AT 18u
#define FDF BIT(21)
#define BRS BIT(20)
#define DLC_AT 16u
#define ID_AND_MASK (2u << 30)
#define TO_FIFO_0 1u

typedef struct {
    uint32_t prescaler, segment1, segment2, jump;
} Timing;

static const struct {
    uint8_t bus;
    uint32_t id, mask;
    bool extended;
} filters[] = CAN_SETUP_FILTERS;
#define FILTER_COUNT (sizeof filters / sizeof filters[0])
_Static_assert(FILTER_COUNT <= MAX_FILTERS, "the controller receives more messages than this port has filters");

static const struct {
    enum Port port;
    uint32_t receive, transmit;
} pins[] = {{PORT_D, 0, 1}, {PORT_B, 12, 6}};

static const uint8_t lengths[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64};
static uint32_t lost;

static void set_field(volatile uint32_t *place, uint32_t width, uint32_t index, uint32_t value)
{
    *place = (*place & ~((BIT(width) - 1u) << width * index)) | value << width * index;
}

/* With a pull-up, so that a pin with no transceiver reads as an idle bus. */
static void connect_pin(enum Port port, uint32_t pin)
{
    RCC_AHB4ENR |= BIT(port);
    (void)RCC_AHB4ENR;
    set_field(&GPIO_AFR(port, pin), 4, pin % 8u, GPIO_AF9_FDCAN);
    set_field(&GPIO_OSPEEDR(port), 2, pin, 1);
    set_field(&GPIO_PUPDR(port), 2, pin, 1);
    set_field(&GPIO_MODER(port), 2, pin, 2);
}

static void set_timing(uint32_t bus)
{
    const Timing nominal = CAN_SETUP_TIMING, data = CAN_SETUP_DATA_TIMING;
    FDCAN_NBTP(bus) = (nominal.jump - 1u) << 25 | (nominal.prescaler - 1u) << 16 | (nominal.segment1 - 1u) << 8 |
                      (nominal.segment2 - 1u);
    if (CAN_SETUP_DATA_BITRATE) {
        /* The transceiver's delay is compensated where the prescaler allows it, which is at the rates that need it. */
        FDCAN_DBTP(bus) = (data.prescaler <= 2u ? FDCAN_DBTP_TDC : 0u) | (data.prescaler - 1u) << 16 |
                          (data.segment1 - 1u) << 8 | (data.segment2 - 1u) << 4 | (data.jump - 1u);
        FDCAN_TDCR(bus) = (data.prescaler * (1u + data.segment1) & 0x7Fu) << 8;
        FDCAN_CCCR(bus) |= FDCAN_CCCR_FDOE | FDCAN_CCCR_BRSE;
    }
}

static void set_filters(uint32_t bus)
{
    uint32_t standard = 0, extended = 0;
    for (uint32_t i = 0; i < FILTER_COUNT; i++) {
        if (filters[i].bus == bus && filters[i].extended) {
            volatile uint32_t *filter = SRAMCAN(EXTENDED_AT(bus) + 8u * extended++);
            filter[0] = TO_FIFO_0 << 29 | filters[i].id;
            filter[1] = ID_AND_MASK | filters[i].mask;
        } else if (filters[i].bus == bus) {
            SRAMCAN(STANDARD_AT(bus))[standard++] = ID_AND_MASK | TO_FIFO_0 << 27 | filters[i].id << 16 | filters[i].mask;
        }
    }
    FDCAN_SIDFC(bus) = standard << 16 | STANDARD_AT(bus);
    FDCAN_XIDFC(bus) = extended << 16 | EXTENDED_AT(bus);
    FDCAN_GFC(bus) = FDCAN_GFC_REJECT_OTHERS;
}

void fdcan_start(void)
{
    RCC_APB1HENR |= RCC_APB1HENR_FDCANEN;
    (void)RCC_APB1HENR;
    for (uint32_t word = 0; word < SRAMCAN_SIZE / 4u; word++) {
        SRAMCAN(0)[word] = 0;
    }
    for (uint32_t bus = 0; bus < CAN_SETUP_BUSES; bus++) {
        connect_pin(pins[bus].port, pins[bus].receive);
        connect_pin(pins[bus].port, pins[bus].transmit);
        FDCAN_CCCR(bus) = FDCAN_CCCR_INIT;
        while (!(FDCAN_CCCR(bus) & FDCAN_CCCR_INIT)) {}
        FDCAN_CCCR(bus) |= FDCAN_CCCR_CCE;
        set_timing(bus);
        set_filters(bus);
        FDCAN_RXESC(bus) = SIZE_CODE_64;
        FDCAN_TXESC(bus) = SIZE_CODE_64;
        FDCAN_RXF0C(bus) = RECEIVE_SLOTS << 16 | RECEIVE_AT(bus);
        FDCAN_TXBC(bus) = TRANSMIT_SLOTS << 24 | TRANSMIT_AT(bus);
        FDCAN_IE(bus) = FDCAN_IR_RF0N;
        FDCAN_ILE(bus) = FDCAN_ILE_EINT0;
        FDCAN_CCCR(bus) &= ~FDCAN_CCCR_INIT;
        while (FDCAN_CCCR(bus) & FDCAN_CCCR_INIT) {}
    }
}

bool board_can_receive(BoardFrame *frame)
{
    for (uint32_t bus = 0; bus < CAN_SETUP_BUSES; bus++) {
        const uint32_t status = FDCAN_RXF0S(bus);
        if (status & FDCAN_RXF0S_F0FL) {
            const uint32_t index = status >> 8 & 0x3Fu;
            volatile uint32_t *slot = SRAMCAN(RECEIVE_AT(bus) + SLOT_BYTES * index);
            const uint32_t first = slot[0], second = slot[1], dlc = second >> DLC_AT & 0xFu;
            frame->bus = (uint8_t)bus;
            frame->extended = first & XTD;
            frame->id = (first & 0x1FFFFFFFu) >> (frame->extended ? 0u : STANDARD_ID_AT);
            frame->fd = second & FDF;
            frame->length = frame->fd || dlc < 8u ? lengths[dlc] : 8u;
            for (uint32_t at = 0; at < frame->length; at += 4u) {
                const uint32_t word = slot[2u + at / 4u];
                memcpy(&frame->data[at], &word, 4);
            }
            FDCAN_RXF0A(bus) = index;
            return true;
        }
    }
    return false;
}

void board_can_send(const BoardFrame *frame)
{
    const uint32_t bus = frame->bus;
    if (bus >= CAN_SETUP_BUSES || (FDCAN_PSR(bus) & FDCAN_PSR_BO) || (FDCAN_TXFQS(bus) & FDCAN_TXFQS_TFQF)) {
        lost++;
        return;
    }
    uint32_t dlc = 0;
    while (dlc < 15u && lengths[dlc] < frame->length) {
        dlc++;
    }
    uint32_t words[16] = {0};
    memcpy(words, frame->data, frame->length);
    const uint32_t index = FDCAN_TXFQS(bus) >> 16 & 0x1Fu;
    volatile uint32_t *slot = SRAMCAN(TRANSMIT_AT(bus) + SLOT_BYTES * index);
    slot[0] = frame->extended ? XTD | frame->id : frame->id << STANDARD_ID_AT;
    slot[1] = dlc << DLC_AT | (frame->fd ? FDF | BRS : 0u);
    for (uint32_t word = 0; 4u * word < lengths[dlc]; word++) {
        slot[2u + word] = words[word];
    }
    FDCAN_TXBAR(bus) = BIT(index);
}

uint32_t board_can_lost(void)
{
    return lost;
}

bool fdcan_is_sending(void)
{
    return FDCAN_TXBRP(0) != 0;
}

bool fdcan_attend(void)
{
    bool waiting = false;
    for (uint32_t bus = 0; bus < CAN_SETUP_BUSES; bus++) {
        const uint32_t events = FDCAN_IR(bus) & (FDCAN_IR_RF0N | FDCAN_IR_RF0L);
        FDCAN_IR(bus) = events;
        lost += (events & FDCAN_IR_RF0L) != 0; /* the hardware tells only that at least one was lost */
        /* Bus-off stops the controller. What it holds will be stale by the time that it is back. */
        if (FDCAN_CCCR(bus) & FDCAN_CCCR_INIT) {
            const uint32_t pending = FDCAN_TXBRP(bus);
            lost += (uint32_t)__builtin_popcount(pending);
            FDCAN_CCCR(bus) |= FDCAN_CCCR_CCE; /* this empties the queues */
            FDCAN_CCCR(bus) &= ~FDCAN_CCCR_INIT;
        }
        waiting |= (FDCAN_RXF0S(bus) & FDCAN_RXF0S_F0FL) != 0;
    }
    return waiting;
}
