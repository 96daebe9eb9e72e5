/* math.h for a target without a C library, in the one precision that its FPU has.
 *
 * exp, log, log10, fmod and, in float64, sin, cos and tan come with the compiler's run-time library. math.c has the rest.
 */
#ifndef MATH_H
#define MATH_H

#if __ARM_FP & 8
#define MATH_FLOAT64 1
#define MATH(name) name
#define MATH_BUILTIN(name) __builtin_##name
typedef double math_real;
#else
#define MATH_FLOAT64 0
#define MATH(name) name##f
#define MATH_BUILTIN(name) __builtin_##name##f
typedef float math_real;
#endif

#define INFINITY __builtin_inff()
#define HUGE_VAL __builtin_inf()
#define NAN __builtin_nanf("")
#define isfinite(x) __builtin_isfinite(x)
#define isinf(x) __builtin_isinf(x)
#define isnan(x) __builtin_isnan(x)
#define signbit(x) __builtin_signbit(x)

static inline math_real MATH(sqrt)(math_real x) { return MATH_BUILTIN(sqrt)(x); }
static inline math_real MATH(fabs)(math_real x) { return MATH_BUILTIN(fabs)(x); }
static inline math_real MATH(copysign)(math_real x, math_real y) { return MATH_BUILTIN(copysign)(x, y); }

math_real MATH(floor)(math_real x);
math_real MATH(ceil)(math_real x);
math_real MATH(trunc)(math_real x);
math_real MATH(fmod)(math_real x, math_real y);
math_real MATH(hypot)(math_real x, math_real y);
math_real MATH(sin)(math_real x);
math_real MATH(cos)(math_real x);
math_real MATH(tan)(math_real x);
math_real MATH(asin)(math_real x);
math_real MATH(acos)(math_real x);
math_real MATH(atan)(math_real x);
math_real MATH(atan2)(math_real y, math_real x);
math_real MATH(exp)(math_real x);
math_real MATH(expm1)(math_real x);
math_real MATH(log)(math_real x);
math_real MATH(log10)(math_real x);
math_real MATH(log1p)(math_real x);
math_real MATH(pow)(math_real x, math_real y);
math_real MATH(sinh)(math_real x);
math_real MATH(cosh)(math_real x);
math_real MATH(tanh)(math_real x);

#endif
