/* Run lengths in control, by raw simulation: a fresh reference for each run, and a random number
 * for each new value. The benchmark compiles this. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

#define LONGEST_RUN 1e7 /* cutting there only helps the simulation */
#define BUCKETS_PER_CELL 4

/* SplitMix64, as a number strictly between 0 and 1. */
static inline double draw(uint64_t *state) {
    uint64_t x = *state += 0x9E3779B97F4A7C15;
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB;
    return ((int64_t)((x ^ (x >> 31)) >> 12) + 0.5) * 0x1p-52;
}

/* Ordered uniform values, and for each bucket of [0, 1) how many lie before it. */
static void new_reference(int m, double *ordered, int buckets, int *before, uint64_t *state) {
    double sum = 0;
    for (int i = 0; i <= m; i++) {
        sum -= log(draw(state));
        ordered[i] = sum;
    }
    int bucket = 0;
    for (int i = 0; i <= m; i++) {
        ordered[i] = i < m ? ordered[i] / sum : 1;
        for (; bucket < buckets && bucket <= ordered[i] * buckets; bucket++) before[bucket] = i;
    }
}

static inline int place(const double *ordered, int buckets, const int *before, uint64_t *state) {
    double value = draw(state);
    int placement = before[(int)(value * buckets)];
    placement += ordered[placement] < value; /* without a branch, which is quicker */
    while (ordered[placement] < value) placement++;
    return placement;
}

/* The two-sided smoothed chart. */
void smoothed_lengths(int m, int n, double smoothing, double ucl, int runs, double *lengths) {
    int buckets = BUCKETS_PER_CELL * m;
    double *ordered = malloc((m + 1) * sizeof(double));
    int *before = malloc(buckets * sizeof(int));
    double weight = smoothing / m / n;
    uint64_t state = 0;
    for (int run = 0; run < runs; run++) {
        new_reference(m, ordered, buckets, before, &state);
        double z = 0.5, length = 0;
        while (fabs(z - 0.5) <= ucl - 0.5 && length < LONGEST_RUN) {
            int won = 0;
            for (int j = 0; j < n; j++) won += place(ordered, buckets, before, &state);
            z = (1 - smoothing) * z + weight * won;
            length++;
        }
        lengths[run] = length;
    }
    free(ordered);
    free(before);
}

/* The two-sided pair; with a ucl of m * n, the spread chart alone. */
void pair_lengths(int m, int n, int ucl, int spread_ucl, const int *points, int runs,
                  double *lengths) {
    int buckets = BUCKETS_PER_CELL * m;
    double *ordered = malloc((m + 1) * sizeof(double));
    int *before = malloc(buckets * sizeof(int));
    uint64_t state = 0;
    for (int run = 0; run < runs; run++) {
        new_reference(m, ordered, buckets, before, &state);
        double length = 0;
        int won, total;
        do {
            won = total = 0;
            for (int j = 0; j < n; j++) {
                int placement = place(ordered, buckets, before, &state);
                won += placement;
                total += points[placement];
            }
            length++;
        } while (total <= spread_ucl && won <= ucl && won >= m * n - ucl && length < LONGEST_RUN);
        lengths[run] = length;
    }
    free(ordered);
    free(before);
}
