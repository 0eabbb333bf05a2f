/* The feature `guard`: each channel's level, shape and spectrum, and its correlations.
 *
 * Three series are described: the signal without its slow drift, and its first and second
 * difference. The first two are kept for the pairs. A channel with a gap is a row of NaN.
 */
#include "myoguard_private.h"

#define LARGEST_SAMPLE 1e15f /* A larger one counts as lost, since its powers would overflow. */
#define RAIL_MARGIN 0.01f    /* Of the window's range. */
#define MOST_CORRELATION 0.995f
enum { PAIRED_SERIES = 2, RECENT_PARTS = 3 };

static float log_or_silence(float value) { return value > 0 ? quick_log(value) : SILENT; }

static void copy_window(const myoguard_state *state, int channel, float *raw)
{
    const myoguard_constants *model = state->model;
    const float *ring = state->memory + model->at_ring + channel * model->ring;
    const int left = model->ring - state->window;
    const int first = left < model->width ? left : model->width;
    memcpy(raw, ring + state->window, (size_t)first * sizeof *raw);
    memcpy(raw + first, ring, (size_t)(model->width - first) * sizeof *raw);
}

/* Fill in MEAN, RAILS and REPEATS; false if the window holds a gap. */
static bool describe_contact(const float *raw, int width, float *row)
{
    const float offset = raw[0]; /* The total leaves it out, as it may be large. */
    float low = offset, high = offset, total = 0;
    int repeats = 0, railed = 0;
    for (int i = 1; i < width; i++) {
        const float value = raw[i];
        total += value - offset;
        high = larger(value, high);
        low = smaller(value, low);
    }
    if (isnan(total) || !(low > -LARGEST_SAMPLE && high < LARGEST_SAMPLE)) return false;
    const float margin = RAIL_MARGIN * (high - low), under = low + margin, over = high - margin;
    for (int i = 0; i < width; i++) railed += (raw[i] <= under) | (raw[i] >= over);
    for (int i = 1; i < width; i++) repeats += raw[i] == raw[i - 1];
    row[MEAN] = offset + total / (float)width;
    row[RAILS] = (float)railed / (float)width;
    row[REPEATS] = (float)repeats / (float)(width - 1);
    return true;
}

/* In place: the means of each `thinning` samples, less the window's mean. */
static void centre(const myoguard_features *plan, int width, float mean, float *raw)
{
    const int thinning = plan->thinning;
    if (thinning == 1) {
        for (int i = 0; i < width; i++) raw[i] -= mean;
        return;
    }
    const float *taken = raw + width - plan->samples * thinning, share = 1 / (float)thinning;
    for (int i = 0; i < plan->samples; i++, taken += thinning) {
        float total = 0;
        for (int k = 0; k < thinning; k++) total += (taken[k] - mean) * share;
        raw[i] = total;
    }
}

/* The drift is a moving mean, over fewer samples at the edges. */
static void remove_drift(const float *centred, int count, int half, float *out)
{
    float total = 0, held = 0;
    int i = 0;
    for (int k = 0; k < half && k < count; k++, held++) total += centred[k];
    for (; i <= half && i < count; i++) {
        if (i + half < count) total += centred[i + half], held++;
        out[i] = centred[i] - total / held;
    }
    for (; i + half < count; i++) {
        total += centred[i + half] - centred[i - half - 1];
        out[i] = centred[i] - total / held;
    }
    for (; i < count; i++) {
        total -= centred[i - half - 1];
        out[i] = centred[i] - total / --held;
    }
}

/* The first `known` differences, and then one or two zeros. */
static void differences(const float *values, int count, int known, float *out)
{
    for (int i = 0; i < known; i++) out[i] = values[i + 1] - values[i];
    out[known] = out[count - 1] = 0;
}

/* Fill in series s's level, crest and skew. Returns the root of its sum of squares. */
static float describe_series(const float *values, int count, int s, float *row)
{
    float sizes[4] = {0, 0, 0, 0}, squares[4] = {0, 0, 0, 0}, skews[4] = {0, 0, 0, 0};
#define ADD(n)                                                                                     \
    sizes[n] += fabsf(values[n]);                                                                  \
    squares[n] += values[n] * values[n];                                                           \
    skews[n] += values[n] * fabsf(values[n]);
    for (int i = 0; i < count / 4; i++, values += 4) {
        FOUR(ADD, 0);
    }
    for (int i = 0; i < count % 4; i++, values++) {
        ADD(0);
    }
#undef ADD
    const float size = sum_of_four(sizes), square = sum_of_four(squares), skew = sum_of_four(skews);
    const bool heard = square > 0;
    row[LEVEL + s] = heard ? quick_log(size / (float)count) : SILENT;
    row[CREST + s] = heard ? quick_log(sqrtf(square * (float)count) / size) : 0;
    row[SKEW + s] = heard ? skew / square : 0;
    if (s == 1) row[ROOT] = sqrtf(size / (float)count);
    return sqrtf(square);
}

static float recent_level(const float *values, int count)
{
    const int latest = count / RECENT_PARTS;
    float size = 0;
    for (int i = count - latest; i < count; i++) size += fabsf(values[i]);
    return log_or_silence(size / (float)latest);
}

/* Tapers the window, and leaves the power of each bin at the start of `work`.
 *
 * Two symmetries each halve the work of the Fourier transform. Samples n and count - n have the
 * same cosines and opposite sines. And if count is even, bins k and count / 2 - k are the sum and
 * the difference of what the even and the odd samples give. */
static void find_power(const myoguard_features *plan, float *window, float *work)
{
    const int count = plan->samples, terms = plan->terms, found = padded(plan->found);
    float *power = work, *folded = power + plan->bins, *parts = folded + 4 * terms;
    for (int n = 0; n < count; n++) window[n] *= plan->taper[n];
    folded[2 * terms - 1] = folded[4 * terms - 1] = 0; /* There may be fewer odd samples. */
    for (int n = 0; n < plan->bins; n++) {
        const float mirrored = n && 2 * n < count ? window[count - n] : 0;
        float *place = folded + (n & 1) * terms + n / 2;
        place[0] = window[n] + mirrored;
        place[2 * terms] = window[n] - mirrored;
    }
    for (int p = 0; p < 4; p++)
        myoguard_times(folded + p * terms, plan->basis + p * terms * found, terms, found,
                       parts + p * found);
    for (int k = 0; k < plan->found; k++) {
        const float *real = parts + k, *imaginary = real + 2 * found;
        if (plan->found < plan->bins)
            power[count / 2 - k] =
                squared(real[0] - real[found]) + squared(imaginary[0] - imaginary[found]);
        power[k] = squared(real[0] + real[found]) + squared(imaginary[0] + imaginary[found]);
    }
}

/* Fill in LINE and the bands. */
static void describe_spectrum(const myoguard_features *plan, const float *power, float *row)
{
    float line = 0; /* A spectral line falls into two neighbouring bins. */
    for (int k = 1; k < plan->bins; k++) line = larger(line, power[k - 1] + power[k]);
    row[LINE] = log_or_silence(sqrtf(line));
    for (int band = 0; band < plan->bands; band++) {
        float total = power[plan->edges[band]]; /* A band that holds no bin takes the next. */
        for (int k = plan->edges[band] + 1; k < plan->edges[band + 1]; k++) total += power[k];
        row[OWN + band] = log_or_silence(sqrtf(total));
    }
}

/* Fill in Fisher's z of each correlation. A partner with a gap reads as unrelated. */
static void describe_pairs(const myoguard_features *plan, int c, const float *series,
                           const float *sizes, float *row)
{
    const int count = plan->samples;
    for (int s = 0; s < PAIRED_SERIES; s++)
        for (int k = 0; k < plan->reach; k++) {
            const int own = PAIRED_SERIES * c + s, partner = plan->partner[c * plan->reach + k];
            const int other = PAIRED_SERIES * partner + s;
            const float norm = partner < 0 ? 0 : sizes[own] * sizes[other];
            float z = 0;
            if (norm > 0) {
                const float product =
                    myoguard_dot(series + own * count, series + other * count, count);
                const float correlation = MOST_CORRELATION * clipped(product / norm, -1, 1);
                z = quick_log((1 + correlation) / (1 - correlation)) / 2;
            }
            row[OWN + plan->bands + s * plan->reach + k] = z;
        }
}

void myoguard_describe(myoguard_state *state)
{
    const myoguard_constants *model = state->model;
    const myoguard_features *plan = &model->features;
    const int count = plan->samples;
    float *rows = state->memory + plan->at_values, *series = state->memory + plan->at_series;
    float *raw = state->memory + plan->at_raw, *work = state->memory + plan->at_work;
    float *sizes = state->memory + plan->at_energy;

    for (int c = 0; c < model->channels; c++) {
        float *row = rows + c * plan->count, *size = sizes + PAIRED_SERIES * c;
        float *steady = series + PAIRED_SERIES * c * count, *slope = steady + count;
        copy_window(state, c, raw);
        if (!describe_contact(raw, model->width, row)) {
            for (int i = 0; i < plan->count; i++) row[i] = NAN;
            size[0] = size[1] = 0;
            continue;
        }
        centre(plan, model->width, row[MEAN], raw);
        remove_drift(raw, count, plan->half_drift, steady);
        differences(raw, count, count - 1, slope);
        differences(slope, count, count - 2, work);
        size[0] = describe_series(steady, count, 0, row);
        size[1] = describe_series(slope, count, 1, row);
        describe_series(work, count, 2, row);
        row[RECENT] = recent_level(steady, count);
        find_power(plan, raw, work);
        describe_spectrum(plan, work, row);
    }
    for (int c = 0; c < model->channels; c++)
        if (!isnan(rows[c * plan->count + REPEATS]))
            describe_pairs(plan, c, series, sizes, rows + c * plan->count);
}
