/* Taylor series after range reduction, with as many terms as the precision needs. */
#include "math.h"

#include <stdint.h>

#define R(value) ((math_real)(value))
#define PI 3.14159265358979323846
#define TAN_PI_8 0.41421356237309504880

/* The loops below have constant bounds, so they unroll and their coefficients fold to constants. */
#define UNROLLED _Pragma("clang loop unroll(full)")
#define ATAN_TERMS (MATH_FLOAT64 ? 21 : 9)
#define EXPM1_TERMS (MATH_FLOAT64 ? 15 : 8)

math_real MATH(atan)(math_real x)
{
    math_real t = MATH(fabs)(x);
    math_real offset = 0;
    if (t > R(1 / TAN_PI_8)) {
        t = -1 / t;
        offset = R(PI / 2);
    } else if (t > R(TAN_PI_8)) {
        t = (t - 1) / (t + 1);
        offset = R(PI / 4);
    }
    const math_real square = t * t;
    math_real tail = R(1) / (2 * ATAN_TERMS - 1);
    UNROLLED for (int n = ATAN_TERMS - 2; n > 0; n--) {
        tail = R(1) / R(2 * n + 1) - square * tail;
    }
    return MATH(copysign)(offset + (t - t * square * tail), x);
}

math_real MATH(atan2)(math_real y, math_real x)
{
    if (isnan(x)) {
        return x;
    }
    /* 0/0 and inf/inf have no quotient, but C gives them an angle. */
    const math_real slope = y == 0 ? 0 : isinf(x) && isinf(y) ? 1 : MATH(fabs)(y / x);
    const math_real angle = MATH(atan)(slope);
    return MATH(copysign)(signbit(x) ? R(PI) - angle : angle, y);
}

math_real MATH(asin)(math_real x)
{
    return MATH(atan2)(x, MATH(sqrt)((1 - x) * (1 + x)));
}

math_real MATH(acos)(math_real x)
{
    return MATH(atan2)(MATH(sqrt)((1 - x) * (1 + x)), x);
}

math_real MATH(hypot)(math_real x, math_real y)
{
    if (isinf(x) || isinf(y)) {
        return INFINITY;
    }
    const math_real a = MATH(fabs)(x), b = MATH(fabs)(y);
    const math_real large = a > b ? a : b, small = a > b ? b : a;
    if (small == 0) {
        return large;
    }
    const math_real ratio = small / large;
    return large * MATH(sqrt)(1 + ratio * ratio);
}

math_real MATH(expm1)(math_real x)
{
    if (!(MATH(fabs)(x) < R(0.5))) {
        return MATH(exp)(x) - 1;
    }
    math_real sum = 1;
    UNROLLED for (int n = EXPM1_TERMS; n > 1; n--) {
        sum = 1 + x * (R(1) / R(n)) * sum;
    }
    return x * sum;
}

math_real MATH(log1p)(math_real x)
{
    /* The quotient makes up for the rounding of 1 + x. */
    const math_real rounded = 1 + x;
    return rounded == 1 || x == INFINITY ? x : MATH(log)(rounded) * (x / (rounded - 1));
}

math_real MATH(tanh)(math_real x)
{
    const math_real e = MATH(expm1)(-2 * MATH(fabs)(x));
    return MATH(copysign)(e / (e + 2), x);
}

math_real MATH(sinh)(math_real x)
{
    const math_real e = MATH(expm1)(MATH(fabs)(x));
    return MATH(copysign)(isinf(e) ? e : (e + e / (e + 1)) / 2, x);
}

math_real MATH(cosh)(math_real x)
{
    const math_real e = MATH(exp)(MATH(fabs)(x));
    return (e + 1 / e) / 2;
}

/* The error grows with the result's exponent: about |y log x| units in the last place. */
math_real MATH(pow)(math_real x, math_real y)
{
    const int whole = MATH(trunc)(y) == y;
    if (y == 0 || x == 1 || (x == -1 && isinf(y))) {
        return 1;
    }
    if (x < 0 && !whole && !isinf(x)) {
        return NAN;
    }
    const math_real size = MATH(exp)(y * MATH(log)(MATH(fabs)(x)));
    return whole && MATH(trunc)(y / 2) != y / 2 ? MATH(copysign)(size, x) : size;
}

#if !MATH_FLOAT64
/* The run-time library computes these in float64, which the M4F has to do in software. */

/* Reduce to within pi/4 of a multiple of pi/2. Beyond a million, where floats are 0.06 apart, the angle is approximate. */
static float reduce(float x, uint32_t *quadrant)
{
    const float high = R(PI / 2), low = R(PI / 2 - (double)R(PI / 2));
    if (!(fabsf(x) < 1e6f)) {
        x = fmodf(x, R(2 * PI));
    }
    const int32_t multiple = isnan(x) ? 0 : (int32_t)(x * R(2 / PI) + copysignf(0.5f, x));
    *quadrant = (uint32_t)multiple;
    return __builtin_fmaf((float)-multiple, low, __builtin_fmaf((float)-multiple, high, x));
}

static float sine_in_quadrant(float r, uint32_t quadrant)
{
    const float z = r * r;
    const float value =
        quadrant & 1u
            ? 1 - z * (0.5f - z * (1.0f / 24 - z * (1.0f / 720 - z * (1.0f / 40320 - z * (1.0f / 3628800)))))
            : r - r * z * (1.0f / 6 - z * (1.0f / 120 - z * (1.0f / 5040 - z * (1.0f / 362880))));
    return quadrant & 2u ? -value : value;
}

float sinf(float x)
{
    uint32_t quadrant;
    const float r = reduce(x, &quadrant);
    return sine_in_quadrant(r, quadrant);
}

float cosf(float x)
{
    uint32_t quadrant;
    const float r = reduce(x, &quadrant);
    return sine_in_quadrant(r, quadrant + 1);
}

float tanf(float x)
{
    uint32_t quadrant;
    const float r = reduce(x, &quadrant);
    return sine_in_quadrant(r, quadrant) / sine_in_quadrant(r, quadrant + 1);
}
#endif
