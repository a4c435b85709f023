/* `real` is one double, or one for each of COSIM_LANES cells. The kernels are written on it.
 *
 * With COSIM_WIDTH, the processor's vectors hold that many doubles, and the slow functions are our
 * own, a vector at a time. Without it this is plain C on the C library. */

#include <math.h>
#include <string.h>

#ifndef COSIM_API
#ifdef _WIN32
#define COSIM_API __declspec(dllexport)
#else
#define COSIM_API __attribute__((visibility("default")))
#endif
#endif

#ifndef COSIM_LANES
#define COSIM_LANES 1
#endif

#ifdef COSIM_WIDTH
#include <stdint.h>
#define COSIM_INLINE static inline __attribute__((always_inline, unused))
#define COSIM_VECTOR(type) type __attribute__((vector_size(8 * COSIM_WIDTH), aligned(8), may_alias))
typedef COSIM_VECTOR(double) vector;
typedef COSIM_VECTOR(uint64_t) bits;

#define v_all(x) ((x) - (vector){0})
#define v_where(test, yes, no) ((vector)(((bits)(test) & (bits)(yes)) | (~(bits)(test) & (bits)(no))))
#define SIGN_BIT 0x8000000000000000u

COSIM_INLINE vector v_fabs(vector x) { return (vector)((bits)x & ~SIGN_BIT); }
COSIM_INLINE vector v_signed_as(vector size, vector x) {
  return (vector)((bits)size | ((bits)x & SIGN_BIT));
}

#if COSIM_WIDTH == 8 && defined __AVX512F__
#include <immintrin.h>
#define NATIVE(name) _mm512_##name##_pd
#elif COSIM_WIDTH == 4 && defined __AVX__
#include <immintrin.h>
#define NATIVE(name) _mm256_##name##_pd
#elif COSIM_WIDTH == 2 && defined __SSE2__
#include <emmintrin.h>
#define NATIVE(name) _mm_##name##_pd
#endif

/* Like the processor's own, the two bounds give their second operand if either is NaN. */
#ifdef NATIVE
#define v_sqrt NATIVE(sqrt)
#define v_fmin NATIVE(min)
#define v_fmax NATIVE(max)
#else
COSIM_INLINE vector v_sqrt(vector x) {
  for (int lane = 0; lane < COSIM_WIDTH; lane++) x[lane] = __builtin_sqrt(x[lane]);
  return x;
}
COSIM_INLINE vector v_fmin(vector a, vector b) { return v_where(a < b, a, b); }
COSIM_INLINE vector v_fmax(vector a, vector b) { return v_where(a > b, a, b); }
#endif

/* Adding this leaves a small whole number in the low bits. */
#define ROUNDER 0x1.8p52
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

/* e^x is `power` times one more than the result: Taylor's series, on at most half of ln 2. */
COSIM_INLINE vector v_exp_parts(vector x, vector *power) {
  x = v_fmax(v_all(-708.0), v_fmin(v_all(709.0), x));
  vector shifted = x * (1 / (LN2_HIGH + LN2_LOW)) + ROUNDER, twos = shifted - ROUNDER;
  vector r = x - twos * LN2_HIGH - twos * LN2_LOW, r2 = r * r, r4 = r2 * r2;
  vector low = 1 / 2. + r * (1 / 6.) + r2 * (1 / 24. + r * (1 / 120.));
  vector middle = 1 / 720. + r * (1 / 5040.) + r2 * (1 / 40320. + r * (1 / 362880.));
  vector high = 1 / 3628800. + r * (1 / 39916800.) + r2 * (1 / 479001600. + r * (1 / 6227020800.));
  *power = (vector)(((bits)shifted + 1023) << 52);
  return r + r2 * (low + r4 * (middle + r4 * high));
}

COSIM_INLINE vector v_exp(vector x) {
  vector power, rest = v_exp_parts(x, &power);
  return power + power * rest;
}

COSIM_INLINE vector v_expm1(vector x) {
  vector power, rest = v_exp_parts(x, &power);
  return (power - 1) + power * rest;
}

/* x is a power of two times m, within a root of 2 of 1, and ln m is 2 artanh((m - 1) / (m + 1)). */
COSIM_INLINE vector v_log(vector x) {
  bits exponent = ((bits)x + ((bits)v_all(1.0) - (bits)v_all(0x1.6a09e667f3bcdp-1))) >> 52;
  vector m = (vector)((bits)x - ((exponent - 1023) << 52));
  vector twos = (vector)(exponent + (bits)v_all(ROUNDER)) - (ROUNDER + 1023);
  vector s = (m - 1) / (m + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
  vector low = 2 / 3. + z * (2 / 5.) + z2 * (2 / 7. + z * (2 / 9.));
  vector high = 2 / 11. + z * (2 / 13.) + z2 * (2 / 15. + z * (2 / 17.)) + z4 * (2 / 19.);
  vector found = twos * LN2_HIGH + (s * (2 + z * (low + z4 * high)) + twos * LN2_LOW);
  vector otherwise = v_where(x == 0, v_all(-INFINITY), v_where(x > 0, x, v_all(NAN)));
  return v_where((x > 0) & (x < INFINITY), found, otherwise);
}

COSIM_INLINE vector v_tanh(vector x) {
  vector fall = v_expm1(-2 * v_fabs(x));
  return v_signed_as(v_fabs(fall / (2 + fall)), x);
}

COSIM_INLINE vector v_sinh(vector x) {
  vector rise = v_expm1(v_fabs(x));
  return v_signed_as((rise + rise / (rise + 1)) / 2, x);
}

COSIM_INLINE vector v_cosh(vector x) {
  vector rise = v_exp(v_fabs(x));
  return (rise + 1 / rise) / 2;
}

/* Near 0 the logarithm would lose its digits, and a few terms of the series have them all. */
COSIM_INLINE vector v_asinh(vector x) {
  vector size = v_fabs(x), z = x * x;
  vector series = size * (1 + z * (-1 / 6. + z * (3 / 40. + z * (-15 / 336.))));
  return v_signed_as(v_where(size < 0.01, series, v_log(size + v_sqrt(z + 1))), x);
}

/* `values` has room to the end of its last vector. */
#define COSIM_BATCH(name)                                                              \
  static __attribute__((noinline, unused)) void name##_of_each(void *values, int count) { \
    vector *each = values;                                                             \
    for (int n = 0; n < count * COSIM_LANES; n += COSIM_WIDTH, each++) *each = v_##name(*each); \
  }
#else
#define COSIM_INLINE static inline
#define COSIM_BATCH(name)                                       \
  static inline void name##_of_each(double *values, int count) { \
    for (int n = 0; n < count; n++) values[n] = name(values[n]); \
  }
#endif

COSIM_BATCH(exp)
COSIM_BATCH(log)
COSIM_BATCH(tanh)
COSIM_BATCH(sinh)
COSIM_BATCH(cosh)
COSIM_BATCH(asinh)

#if COSIM_LANES > 1
typedef vector real;
#define LANE(x, lane) (x)[lane]
#define r_all v_all
#define r_sqrt v_sqrt
#define r_fabs v_fabs
#define r_fmin v_fmin
#define r_fmax v_fmax
#define r_where v_where
#else
typedef double real;
#define LANE(x, lane) (x)
#define r_all(x) (x)
#define r_sqrt sqrt
#define r_fabs fabs
#define r_fmin(a, b) ((a) < (b) ? (a) : (b))
#define r_fmax(a, b) ((a) > (b) ? (a) : (b))
#define r_where(test, yes, no) ((test) ? (yes) : (no))
#endif
#define r_truth(test) r_where(test, r_all(1.0), r_all(0.0))
#define EACH_LANE for (int lane = 0; lane < COSIM_LANES; lane++)
