/* The XCP server, translated from its Python source by Yawline {{ version }}. yawline.a2l describes what it serves. */
#include "yawline_xcp.h"

#include "yawline_python.h"

{{ code.structs }}

{{ code.constants }}

{{ code.functions }}

/* ---- Between the server and the controller ---- */

static const XcpLayout yawline_layout = {
{{ layout }}
};

{% for declaration, _, _ in copies %}
{{ declaration }};
{% endfor %}

static XcpServer yawline_server;
static uint32_t yawline_ticks;
struct yawline_xcp_packets yawline_xcp_packets;
typedef char yawline_packets_are_plain_bytes[sizeof(XcpPacket) == 1 + YAWLINE_XCP_PACKET ? 1 : -1];

typedef union {
    float number;
    uint32_t bits;
} yawline_word;

static void yawline_show(int32_t index, uint32_t bits)
{
    uint8_t *bytes = yawline_server.measured[index];
    bytes[0] = (uint8_t)bits;
    bytes[1] = (uint8_t)(bits >> 8);
    bytes[2] = (uint8_t)(bits >> 16);
    bytes[3] = (uint8_t)(bits >> 24);
}

static uint32_t yawline_bits(real value)
{
    const yawline_word word = {.number = (float)value};
    return word.bits;
}

static real yawline_gain(int32_t index)
{
    const yawline_word word = {.bits = (uint32_t)yawline_server.pages[yawline_server.ecu_page][index]};
    return (real)word.number;
}

void yawline_xcp_init(void)
{
    memset(&yawline_server, 0, sizeof yawline_server);
    yawline_ticks = 0;
    yawline_xcp_packets.next = yawline_xcp_packets.released = yawline_xcp_packets.end;
{% for _, name, member in copies %}
    memcpy(&{{ name }}, &yawline_calibration.{{ member }}, sizeof {{ name }});
{% endfor %}
}

/* A master waits for each answer, so only the latest request is kept. */
bool yawline_xcp_receive(const yawline_frame *frame)
{
    const bool ours = frame->id == YAWLINE_XCP_REQUEST_ID && frame->extended == YAWLINE_EXTENDED(YAWLINE_XCP_REQUEST_ID);
    if (!ours || frame->bus != 0 || frame->length > sizeof yawline_server.request.payload) {
        return false;
    }
    yawline_server.request.length = frame->length;
    memcpy(yawline_server.request.payload, frame->data, frame->length);
    return true;
}

/* After the controller's tick, so that changed gains hold from the next one on. */
void yawline_xcp_tick(const {{ state_type }} *state)
{
    if (yawline_server.connected) {
        yawline_show(0, yawline_ticks);
{% for whole, member in measured %}
        yawline_show({{ loop.index }}, {{ "(uint32_t)" if whole else "yawline_bits" }}(state->{{ member }}));
{% endfor %}
    }
    yawline_ticks++;
    xcp_tick(&yawline_layout, &yawline_server);
    yawline_xcp_packets.next = yawline_xcp_packets.released = (const uint8_t *)yawline_server.packets;
    yawline_xcp_packets.end = yawline_xcp_packets.next + yawline_server.sending * sizeof(XcpPacket);
    if (yawline_server.changed) {
        yawline_server.changed = false;
{% for assignment in targets %}
        {{ assignment }};
{% endfor %}
    }
}
