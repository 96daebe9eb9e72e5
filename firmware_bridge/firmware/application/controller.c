/* Every name here starts with yawline_, which the translator leaves free. */
#include "controller.h"

#include "wiring.h"

/* With the calibration in sight, the compiler drops the laws and estimators that are not chosen, and turns the codec's
 * tables into straight code.
 */
#define YAWLINE_UNROLL _Pragma("clang loop unroll(full)")
#define YAWLINE_INLINE inline __attribute__((always_inline))
/* A known address is built afresh for each access, in two instructions. An unknown one stays in a register. */
#define YAWLINE_OPAQUE(pointer) __asm__("" : "+r"(pointer))
#include "yawline.inc"
#include "yawline_calibration.inc"

#define YAWLINE_STANDSTILL 1.0f /* m/s */

static bool yawline_exceeds(int32_t signal, real limit)
{
    const Port *port = &yawline_state.port;
    const bool fresh = port->seen[signal] && port->age[signal] <= yawline_calibration.bus.timeout[signal];
    return fresh && MATH(fabs)(port->value[signal]) > limit;
}

bool yawline_is_moving(void)
{
    const real wheel_limit = YAWLINE_STANDSTILL / yawline_calibration.car.wheel_radius;
    bool moving = yawline_exceeds(YAWLINE_SPEED_SIGNAL, YAWLINE_STANDSTILL);
    for (int32_t wheel = 0; wheel < 4; wheel++) {
        moving |= yawline_exceeds(YAWLINE_WHEEL_SPEED_SIGNAL + wheel, wheel_limit);
    }
    return moving;
}
