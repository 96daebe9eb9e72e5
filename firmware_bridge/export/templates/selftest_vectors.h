/* Replay vectors, format 1, recorded by Yawline {{ version }} from the controller as numba runs it.
 *
 * For each tick: the number of frames received and those frames, then the number sent and those.
 * A frame is its identifier (4 bytes, high first), bus, flags (1 extended, 2 FD), length and data.
 */
#define SELFTEST_TICKS {{ ticks }}

static const uint8_t selftest_vectors[] = {
{{ rows | join("\n") }}
};
