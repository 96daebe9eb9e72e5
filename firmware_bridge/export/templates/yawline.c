/* The controller, translated from its Python source by Yawline {{ version }}. Change the Python and export again. */
{% if interface %}
#include "yawline.h"
{% endif %}
#include "yawline_python.h"
{% if xcp %}
#include "yawline_xcp.h"
{% endif %}

{{ code.constants }}

{{ code.functions }}

/* ---- The interface ---- */

{{ "static " if interface }}void yawline_run({{ code.signature }})
{
    {{ code.call }};
}
{% if interface %}

static {{ code.types[1] }} yawline_state;
static Mailbox yawline_inbox;
static Mailbox yawline_outbox;
static int32_t yawline_collected;

void yawline_init(void)
{
    unsigned char *bytes = (unsigned char *)&yawline_state;
    for (uint32_t i = 0; i < sizeof yawline_state; i++) {
        bytes[i] = 0;
    }
    yawline_inbox.count = 0;
    yawline_outbox.count = 0;
    yawline_collected = 0;
{% if xcp %}
    yawline_xcp_init();
{% endif %}
}

/* A classic frame's eight bytes are a few moves, where a loop over its length takes fifty instructions. */
static void yawline_copy(uint8_t *restrict to, const uint8_t *restrict from, int32_t length)
{
    for (int32_t i = 0; i < 8; i++) {
        to[i] = from[i];
    }
    for (int32_t i = 8; i < length; i++) {
        to[i] = from[i];
    }
}

/* Other nodes' traffic must not fill the queue. */
static bool yawline_wants(const yawline_frame *frame)
{
    YAWLINE_UNROLL
    for (int32_t i = 0; i < (int32_t)yawline_calibration.bus.incoming; i++) {
        const Message *message = &yawline_calibration.bus.messages[i];
        const bool same = (message->can_id | message->wildcard) == (frame->id | message->wildcard);
        if (same && message->extended == frame->extended && message->bus == frame->bus) {
            return true;
        }
    }
    return false;
}

bool yawline_receive(const yawline_frame *frame)
{
    if (!yawline_wants(frame) || yawline_inbox.count >= YAWLINE_MAX_FRAMES || frame->length > YAWLINE_MAX_PAYLOAD) {
        return {{ "yawline_xcp_receive(frame)" if xcp else "false" }};
    }
    Frame *slot = &yawline_inbox.frames[yawline_inbox.count++];
    slot->can_id = frame->id;
    slot->length = frame->length;
    slot->bus = frame->bus;
    slot->extended = frame->extended;
    slot->fd = frame->fd;
    yawline_copy(slot->payload, frame->data, frame->length);
    return true;
}

void yawline_tick(void)
{
    yawline_outbox.count = 0;
    yawline_collected = 0;
    {{ code.types[1] }} *state = &yawline_state;
    YAWLINE_OPAQUE(state);
    yawline_run(&yawline_calibration, state, &yawline_inbox, &yawline_outbox);
{% if xcp %}
    yawline_xcp_tick(&yawline_state);
{% endif %}
}

bool yawline_transmit(yawline_frame *frame)
{
{% if xcp %}
    if (yawline_xcp_transmit(frame)) {
        return true;
    }
{% endif %}
    if (yawline_collected >= yawline_outbox.count) {
{% if xcp %}
        yawline_xcp_packets.released = yawline_xcp_packets.end;
{% endif %}
        return {{ "yawline_xcp_transmit(frame)" if xcp else "false" }};
    }
    const Frame *slot = &yawline_outbox.frames[yawline_collected++];
    frame->id = (uint32_t)slot->can_id;
    frame->length = (uint8_t)slot->length;
    frame->bus = slot->bus;
    frame->extended = slot->extended;
    frame->fd = slot->fd;
    yawline_copy(frame->data, slot->payload, frame->length);
    return true;
}
{% endif %}
