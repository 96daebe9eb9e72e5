/* Python's arithmetic where it differs from C's, as numba compiles it. Private to yawline.c.
 *
 * An int has 64 bits. On a 32-bit processor its division and its conversion to and from a float are library calls,
 * so those take a short cut for values that fit in 32 bits.
 */
#ifndef YAWLINE_PYTHON_H
#define YAWLINE_PYTHON_H

#include <math.h>

#include "yawline_types.h"

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "Fast maths removes the controller's checks for values that are not finite. Compile without it."
#endif
#if defined(__clang__) || !defined(__GNUC__)
#pragma STDC FP_CONTRACT OFF
#endif

/* Hints for a build whose compiler sees the calibration, as the firmware's does. They change no result. */
#ifndef YAWLINE_UNROLL
#define YAWLINE_UNROLL
#define YAWLINE_INLINE
#define YAWLINE_OPAQUE(pointer)
#endif

/* Compiles only where int has 32 bits or more, >> keeps the sign, and narrowing wraps. */
typedef char py_requirements[sizeof(int) >= 4 && (-8 >> 1) == -4 && (int32_t)UINT32_MAX == -1 ? 1 : -1];

static inline bool py_isfinite(real x) { return isfinite(x) != 0; }
static inline bool py_isnan(real x) { return isnan(x) != 0; }
static inline bool py_isinf(real x) { return isinf(x) != 0; }
static inline real py_square(real x) { return x * x; }

/* With a NaN on either side, the result is the first argument. */
static inline real py_min(real a, real b) { return b < a ? b : a; }
static inline real py_max(real a, real b) { return b > a ? b : a; }
static inline int64_t py_min_int(int64_t a, int64_t b) { return b < a ? b : a; }
static inline int64_t py_max_int(int64_t a, int64_t b) { return b > a ? b : a; }

/* These wrap around. A shift counts modulo 64. */
static inline int64_t py_add(int64_t a, int64_t b) { return (int64_t)((uint64_t)a + (uint64_t)b); }
static inline int64_t py_subtract(int64_t a, int64_t b) { return (int64_t)((uint64_t)a - (uint64_t)b); }
static inline int64_t py_multiply(int64_t a, int64_t b) { return (int64_t)((uint64_t)a * (uint64_t)b); }
static inline int64_t py_shift_left(int64_t a, int64_t count) { return (int64_t)((uint64_t)a << (count & 63)); }
static inline int64_t py_abs_int(int64_t a) { return a < 0 ? py_subtract(0, a) : a; }

/* A negative index counts from the end. */
static inline int32_t py_index(int64_t index, int32_t length)
{
    return (int32_t)index < 0 ? (int32_t)index + length : (int32_t)index;
}

static inline real py_float(int64_t a)
{
    if (a == (int32_t)a) {
        volatile int32_t small = (int32_t)a; /* or the compiler sees that both ways agree, and keeps the slow one */
        return (real)small;
    }
    return (real)a;
}

/* Towards zero. NaN and what does not fit give the lowest int, as on x86-64. */
static inline int64_t py_int(real x)
{
    if (fabs{{ f }}(x) < 2147483648.0{{ f }}) {
        return (int32_t)x;
    }
    return fabs{{ f }}(x) < 9223372036854775808.0{{ f }} ? (int64_t)x : INT64_MIN;
}

/* The quotient rounds down and the remainder has the divisor's sign. A divisor of zero gives zero. */
static inline int64_t py_floor_divide_int(int64_t a, int64_t b)
{
    if (b == 0 || (a == INT64_MIN && b == -1)) {
        return 0;
    }
    if (((a | b) >> 32) == 0) {
        return (uint32_t)a / (uint32_t)b;
    }
    return a / b - (a % b != 0 && (a < 0) != (b < 0));
}

static inline int64_t py_modulo_int(int64_t a, int64_t b)
{
    if (b == 0 || b == -1) {
        return 0;
    }
    if (((a | b) >> 32) == 0) {
        return (uint32_t)a % (uint32_t)b;
    }
    return a % b != 0 && (a < 0) != (b < 0) ? a % b + b : a % b;
}

static inline real py_modulo(real a, real b)
{
    real rest = fmod{{ f }}(a, b);
    if (rest == 0) {
        return b < 0 ? -0.0{{ f }} : 0.0{{ f }};
    }
    return (b < 0) != (rest < 0) ? rest + b : rest;
}

static inline real py_floor_divide(real a, real b)
{
    if (b == 0) {
        return a / b;
    }
    real rest = fmod{{ f }}(a, b);
    real quotient = (a - rest) / b;
    if (rest != 0 && (b < 0) != (rest < 0)) {
        quotient -= 1;
    }
    if (quotient == 0) {
        return quotient * quotient * a / b; /* zero, with the sign of a / b */
    }
    real whole = floor{{ f }}(quotient);
    return quotient - whole > 0.5{{ f }} ? whole + 1 : whole;
}

#endif
