/* The form of a model's constants. A program needs only the first fields of myoguard_constants.
 *
 * The names are those of guard/model.py in myoguard's source, which explains them. Arrays are
 * row by row. A size in [brackets] is padded with zeros to a multiple of MYOGUARD_LANES. A field
 * that begins with `at_` is a place in the state's memory, counted in floats.
 */
#ifndef MYOGUARD_CONSTANTS_H
#define MYOGUARD_CONSTANTS_H

#include <stdbool.h>
#include <stdint.h>

#define MYOGUARD_LANES 16

typedef struct {
    int count; /* Columns for each channel. */
    int thinning, samples, half_drift;
    int bins, bands, reach;
    const uint16_t *edges;  /* bands + 1: each band's first bin, and then `bins`. */
    const int16_t *partner; /* (channel, reach), or -1. */
    const float *taper;
    int terms, found;   /* The Fourier basis is in four parts, each (terms, [found]): the cosines */
    const float *basis; /* of the even samples and of the odd ones, and then their sines. */
    const float *fill;  /* (channel, count): what stands in for a gap. */
    int at_values, at_series, at_energy, at_raw, at_work;
} myoguard_features;

typedef struct {
    int count;
    const uint16_t *source;
    const uint8_t *one, *other; /* The channels that each column depends on. */
    const uint8_t *logged;
    const float *floor, *centre, *gain; /* The gain is 1 / scale. */
} myoguard_columns;

typedef struct {
    myoguard_columns columns;
    const uint8_t *dead, *may_be_flat;
    float pace;

    int postures, owns, signs;
    const uint16_t *own;    /* (channel, owns) */
    const float *whiteners; /* (channel, owns - 1, owns) */
    const float *means;     /* (channel, posture, owns - 1) */
    const uint16_t *sign;
    const float *zeros, *usual; /* `usual` is (sign, posture). */
    float own_weight, noise, variance;

    int patterns; /* Pattern k is of the posture k % postures. */
    const float *narrowness, *sharpness, *heights;
    const float *rows;                  /* (row, pattern) */
    const uint16_t *levels, *couplings; /* (channel, modelled): which of the rows. */

    int modelled;
    const uint8_t
        *shaped; /* Whether the shape counts in a condition, whose likelihood has `odds`. */
    const float *odds, *coupled, *doubt, *onset;
    float muting, ending, weight;

    int at_mean, at_counts, at_belief;
    int at_values, at_trust, at_compared, at_likelihoods, at_mixed, at_work;
} myoguard_detector;

/* Columns, their principal subspace, and the kernel on it. */
typedef struct {
    myoguard_columns columns;
    int size;                /* [directions] */
    const float *directions; /* (column, size) */
    const float *inflation;
    const float *whitener; /* (size, size) */
    int count, outputs;    /* [centres], and the number of scores. */
    const float *centres;  /* (size, count), times 2. */
    const float *lengths;
    const float *weights; /* (count, [outputs]) */
    int at_factor, at_factored;
    int at_values, at_point, at_white, at_products, at_closeness;
} myoguard_scorer;

typedef struct {
    myoguard_scorer scorer;
    const float *sharpness, *window_score, *held_score; /* By the number of trusted channels. */
    float weight, change, pace;
    int reads;
    const uint16_t *read;
    const float *slopes, *borders; /* (gesture, 2, read) */
    const float *kept;
    float least_odds, most_odds;
    int at_belief, at_mean, at_products, at_latest, at_held;
} myoguard_classifier;

typedef struct {
    int placements; /* 0 if the signal is never unfamiliar. */
    int length, rest;
    float pace, rest_level, tails, effort_spread, turned_gain;
    float least_rate, most_rate, resting_rate, fullest;
    int reads; /* A block's profile is a sum of so many terms, for each channel and step. */
    const uint8_t *read, *part;
    const float *floor, *weights;
    const uint8_t *owners;     /* (channel, part) */
    const float *rows;         /* (row, gesture, part) */
    const uint16_t *templates; /* (placement, channel): which of the rows. */

    int heard; /* 0 unless the levels' strangeness is watched instead of placements. */
    const float *means, *spreads, *gaps;
    float free_effort, strange_share;
    int at_sums, at_block, at_block_trusted, at_profile, at_trusted, at_work;
} myoguard_watch;

typedef struct {
    bool brief, wakes, envelope;
    myoguard_scorer scorer;
    const int16_t *codes;
    int slices, gap, box, before, after, pause, pairs, steps;
    float pace, loudest, bar, most_doubt;
    int at_amplitudes, at_loudness, at_sums, at_doubt;
    int at_description, at_usable, at_scores;
} myoguard_spotter;

typedef struct {
    float trusted, confidence, moving_confidence, likeness, rise, effort, effort_pace;
    float margin, kept_likeness, most_credit;
    uint32_t most_idle; /* 0 for no limit. */
    float relaxed, least_rise, dead_band, intensity_pace, speed_pace;
    bool envelope;
    const float *floor, *resting, *rises, *weights; /* The last two are (gesture, channel). */
    int at_levels, at_counts, at_amplitudes, at_efforts;
} myoguard_control;

typedef struct {
    int channels, gestures;
    int rest; /* Which gesture it is, or -1. */
    float rate_hz;
    int width, step;                                         /* Of a window, in samples. */
    const char *const *channel_names, *const *gesture_names; /* In UTF-8. */

    int floats, ring;
    int at_ring, at_fault, at_trusted;
    myoguard_features features;
    myoguard_detector detector;
    myoguard_classifier classifier;
    myoguard_watch watch;
    myoguard_spotter spotter;
    myoguard_control control;
} myoguard_constants;

#endif
