/* What the files of the run-time share. */
#ifndef MYOGUARD_PRIVATE_H
#define MYOGUARD_PRIVATE_H

#include <math.h>
#include <string.h>

#include "myoguard.h"

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "A lost sample is NaN, so compile without -ffast-math and -ffinite-math-only."
#endif

/* A channel's first columns. Its bands follow, and then its pairs. */
enum {
    MEAN = 0,
    RAILS = 1,
    REPEATS = 2,
    ROOT = 3,
    RECENT = 4,
    LEVEL = 5,
    SLOPE_LEVEL = 6,
    CREST = 8,
    SKEW = 11,
    LINE = 14,
    OWN = 15
};
enum { NO_GESTURE = -1, WAKE = -2 };
enum { MOST_STEPS = 30000 }; /* A count of steps stops here, where it has long ceased to matter. */

#define SILENT (-80.0f) /* Stands for the logarithm of zero. */

/* Inner loops are written out with these, so that their sums stay in registers on a small
 * processor and become vector instructions on a large one. */
#define FOUR(step, at) step(at) step(at + 1) step(at + 2) step(at + 3)
#define SIXTEEN(step) FOUR(step, 0) FOUR(step, 4) FOUR(step, 8) FOUR(step, 12)

/* What the signal looks like to the classifier. The scores are (gesture). */
typedef struct {
    int gesture;
    float confidence;
    const float *latest, *held;
} myoguard_recognition;

static inline float smaller(float a, float b) { return a < b ? a : b; }
static inline float larger(float a, float b) { return a > b ? a : b; }
static inline float sum_of_four(const float *x) { return (x[0] + x[1]) + (x[2] + x[3]); }
static inline float squared(float x) { return x * x; }
static inline float clipped(float x, float low, float high)
{
    return smaller(larger(x, low), high);
}
static inline int padded(int n)
{
    return (n + MYOGUARD_LANES - 1) / MYOGUARD_LANES * MYOGUARD_LANES;
}
static inline int counted(int steps) { return steps < MOST_STEPS ? steps + 1 : steps; }
static inline void clear(float *values, int count)
{
    memset(values, 0, (size_t)count * sizeof *values);
}

/* exp(x) for x from -80 to 80, within four parts in a million, at a third of expf's cost.
 * It is 2 to the nearest whole power, times Taylor's series for the remainder. */
static inline float quick_exp(float x)
{
    const int32_t biased = (int32_t)(x * 1.44269504f + 127.5f), bits = biased << 23;
    const float r = x - (float)(biased - 127) * 0.693147181f;
    float power;
    memcpy(&power, &bits, sizeof power);
    return power * (1 + r * (1 + r * (0.5f + r * (1.0f / 6 + r * (1.0f / 24 + r * (1.0f / 120))))));
}

/* log(x) for a normal number above 0, likewise. With x = m × 2^e and m near 1, it is e log 2 plus
 * the series of 2 artanh((m - 1) / (m + 1)). */
static inline float quick_log(float x)
{
    const uint32_t root_of_half = 0x3F3504F3u, one = 0x3F800000u, fraction = 0x007FFFFFu;
    uint32_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits += one - root_of_half;
    const float e = (float)((int32_t)(bits >> 23) - 127);
    bits = (bits & fraction) + root_of_half;
    memcpy(&x, &bits, sizeof x);
    const float s = (x - 1) / (x + 1), t = s * s;
    return e * 0.693147181f + s * (2 + t * (2.0f / 3 + t * (2.0f / 5 + t * (2.0f / 7))));
}

/* Marks of channels lie in the state's memory as bytes. */
static inline unsigned char *marks_at(const myoguard_state *state, int place)
{
    return (unsigned char *)(state->memory + place);
}

static inline int count_marks(const unsigned char *marks, int count)
{
    int total = 0;
    for (int i = 0; i < count; i++) total += marks[i];
    return total;
}

static inline bool is_usable(const myoguard_columns *columns, int i, const unsigned char *trusted)
{
    return trusted[columns->one[i]] & trusted[columns->other[i]];
}

/* myoguard_algebra.c */
int myoguard_argmax(const float *values, int count);
float myoguard_dot(const float *a, const float *b, int count);
void myoguard_times(const float *x, const float *matrix, int rows, int columns, float *out);
void myoguard_standardise(const myoguard_columns *columns, const float *inputs, float *out);
void myoguard_whiten(myoguard_state *state, const myoguard_scorer *scorer, const float *inputs,
                     const unsigned char *trusted);
void myoguard_score(myoguard_state *state, const myoguard_scorer *scorer, const float *white,
                    const float *products, float *scores);

/* The stages, in their order. Each has a file. */
void myoguard_describe(myoguard_state *state);
void myoguard_detect(myoguard_state *state);
myoguard_recognition myoguard_classify(myoguard_state *state);
void myoguard_watch_band(myoguard_state *state, int gesture);
int myoguard_spot(myoguard_state *state);
void myoguard_command(myoguard_state *state, const myoguard_recognition *seen, int spotted,
                      myoguard_decision *decision);

#endif
