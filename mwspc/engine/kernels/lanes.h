/* The type `lanes`: LANES doubles that are computed at once, one for each row of a batch.
 * The Cython kernels use it like a double. This file holds what operators cannot say. */
#include <math.h>
#include <stdint.h>

#if LANES == 1

typedef double lanes;
static inline lanes splat(double x) { return x; }
static inline lanes if_less(lanes a, lanes b, lanes yes, lanes no) { return a < b ? yes : no; }
static inline lanes vexp(lanes x) { return exp(x); }
static inline lanes vlog(lanes x) { return log(x); }

#else

typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8)));
typedef uint64_t lane_bits __attribute__((vector_size(8 * LANES), aligned(8)));

static inline lanes splat(double x) { return x - (lanes){0}; }

static inline lanes if_less(lanes a, lanes b, lanes yes, lanes no) {
    lane_bits mask = (lane_bits)(a < b);
    return (lanes)(((lane_bits)yes & mask) | ((lane_bits)no & ~mask));
}

/* log 2 in two parts; the first is short enough that its multiples are exact. */
#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
/* Adding this rounds to an integer and leaves that integer in the low bits. */
#define ROUNDER 0x1.8p52

/* exp(x) = 2^k exp(r) with |r| <= log(2)/2, by Taylor's series. Underflows to zero. */
static inline lanes vexp(lanes x) {
    lanes shifted = x * 0x1.71547652b82fep0 + ROUNDER, k = shifted - ROUNDER;
    lanes r = (x - k * LN2_HIGH) - k * LN2_LOW;
    lanes series = splat(1.0 / 6227020800.0);
    double factorial = 6227020800.0;
    for (int j = 13; j > 0; j--) {
        factorial /= j;
        series = series * r + 1.0 / factorial;
    }
    series *= (lanes)(((lane_bits)shifted + 1023) << 52);
    series = if_less(x, splat(-708.0), splat(0.0), series);
    return if_less(splat(709.0), x, splat(INFINITY), series);
}

/* log(x) = k log 2 + 2 atanh((f - 1) / (f + 1)) with f near 1, for positive normal x. */
static inline lanes vlog(lanes x) {
    lane_bits exponent = ((lane_bits)x + 0x00095f619980c433) >> 52;
    lanes f = (lanes)((lane_bits)x - ((exponent - 1023) << 52));
    lanes k = (lanes)(exponent + (lane_bits)splat(ROUNDER)) - (ROUNDER + 1023);
    lanes t = (f - 1.0) / (f + 1.0), series = splat(0.0);
    for (int j = 21; j > 0; j -= 2) series = series * (t * t) + 2.0 / j;
    return k * LN2_HIGH + (k * LN2_LOW + t * series);
}

#endif

static inline lanes vmax(lanes a, lanes b) { return if_less(a, b, b, a); }
static inline lanes vmin(lanes a, lanes b) { return if_less(b, a, b, a); }
static inline double *each(lanes *x) { return (double *)x; }

static inline double largest(lanes x) {
    double best = each(&x)[0];
    for (int i = 1; i < LANES; i++) best = each(&x)[i] > best ? each(&x)[i] : best;
    return best;
}

static inline double total(lanes x) {
    double *v = each(&x);
#if LANES == 8
    return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
#elif LANES == 4
    return (v[0] + v[2]) + (v[1] + v[3]);
#elif LANES == 2
    return v[0] + v[1];
#else
    return v[0];
#endif
}
