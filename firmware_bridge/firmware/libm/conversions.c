/* The compiler calls these to convert between int64_t and floating point, which the FPU can do only for 32 bits.
 * The controller's integers nearly always fit in 32, so that case takes one FPU instruction here.
 */
#include <stdint.h>

#include "math.h"

/* The run-time ABI passes floating point in core registers, even with an FPU. */
#define RUNTIME_ABI __attribute__((pcs("aapcs")))
#define TWO_TO_32 ((math_real)4294967296.0)

#if MATH_FLOAT64
#define FROM_INT64 __aeabi_l2d
#define TO_INT64 __aeabi_d2lz
#else
#define FROM_INT64 __aeabi_l2f
#define TO_INT64 __aeabi_f2lz
#endif

RUNTIME_ABI math_real FROM_INT64(int64_t value)
{
    if (value == (int32_t)value) {
        return (math_real)(int32_t)value;
    }
#if MATH_FLOAT64
    return (double)(int32_t)(value >> 32) * TWO_TO_32 + (double)(uint32_t)value;
#else
    /* Keep a trace of the bits shifted out, so that the one rounding goes the right way. */
    float scale = 1;
    for (; value != (int32_t)value; scale *= 16) {
        value = value >> 4 | ((value & 15) != 0);
    }
    return (float)(int32_t)value * scale;
#endif
}

RUNTIME_ABI int64_t TO_INT64(math_real value)
{
    const math_real size = MATH(fabs)(value);
    if (size < TWO_TO_32 / 2) {
        return (int32_t)value;
    }
    if (!(size < TWO_TO_32 * TWO_TO_32 / 2)) {
        return INT64_MIN;
    }
    const uint32_t high = (uint32_t)(size / TWO_TO_32);
    const int64_t whole = (int64_t)high << 32 | (uint32_t)(size - (math_real)high * TWO_TO_32);
    return value < 0 ? -whole : whole;
}
