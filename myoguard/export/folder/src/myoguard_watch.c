/* `unfamiliar`: noticing that the band has moved.
 *
 * A block of one steady movement speaks for another placement of the band if the gestures fit it
 * far better there, and against it otherwise. The signal is unfamiliar while one placement's sum
 * is full. Without a ring there is one sum, of how strange the blocks' levels are.
 */
#include "myoguard_private.h"

/* A channel's profile: its level, its spectrum's tilt, two correlations, and its skew. */
enum { PARTS = 5, EFFORT_ROUNDS = 3 };
#define MOST_EXPONENT 88.0f   /* Of a finite float. */
#define LARGEST_PRODUCT 1e12f /* One logarithm serves many factors, until they reach this. */

static void add_to_block(myoguard_state *state)
{
    const myoguard_constants *model = state->model;
    const myoguard_watch *plan = &model->watch;
    const float *row = state->memory + model->features.at_values;
    const unsigned char *now = marks_at(state, model->at_trusted);
    unsigned char *trusted = marks_at(state, plan->at_block_trusted);
    float *profile = state->memory + plan->at_block;
    if (!state->block_steps) clear(profile, model->channels * PARTS);
    for (int c = 0; c < model->channels; c++, row += model->features.count, profile += PARTS) {
        trusted[c] = now[c] && (trusted[c] || !state->block_steps);
        for (int i = 0; i < plan->reads; i++) {
            const int column = plan->read[i];
            float value = row[column];
            if (column == MEAN) value = value > 0 ? logf(value) : SILENT; /* An envelope's. */
            profile[plan->part[i]] += plan->weights[i] * larger(value, plan->floor[i]);
        }
    }
}

/* The negative log-likelihood under Student's t of the block as gesture g in placement k, or
 * `bound` as soon as it is known to be no less. `limit` is that bound as a product of factors.
 * `shares` is 1 / tails where a part is usable. */
static float misfit(const myoguard_state *state, const float *shares, int k, int g, float bound,
                    float limit, float *levels)
{
    const myoguard_constants *model = state->model;
    const myoguard_watch *plan = &model->watch;
    const float *profile = state->memory + plan->at_profile, factor = (plan->tails + 1) / 2;
    float total = 0, product = 1, effort = 0;
    for (int c = 0; c < model->channels; c++) {
        const int row = plan->templates[k * model->channels + c];
        const float *usual = plan->rows + (row * model->gestures + g) * PARTS;
        const float *own = profile + c * PARTS, *share = shares + c * PARTS;
        levels[c] = own[0] - usual[0];
#define FACTOR(p) (1 + share[p] * (own[p] - usual[p]) * (own[p] - usual[p]))
        product *= FACTOR(1) * FACTOR(2) * FACTOR(3) * FACTOR(4);
#undef FACTOR
        if (product > limit) return bound;
        if (product > LARGEST_PRODUCT) total += logf(product), product = 1;
    }
    total += logf(product);
    if (factor * total >= bound) return bound;

    /* The effort is the mean difference in level, weighted so that a fault barely moves it. */
    for (int round = 0; round < EFFORT_ROUNDS; round++) {
        float sum = 0, weights = 1e-9f;
        for (int c = 0; c < model->channels; c++) {
            const float off = round ? levels[c] - effort : 0, share = shares[c * PARTS];
            const float weight = share / (1 + share * off * off);
            sum += weight * levels[c];
            weights += weight;
        }
        effort = sum / weights;
    }
    product = 1;
    for (int c = 0; c < model->channels; c++) {
        product *= 1 + shares[c * PARTS] * (levels[c] - effort) * (levels[c] - effort);
        if (product > LARGEST_PRODUCT) total += logf(product), product = 1;
    }
    effort /= plan->effort_spread;
    return smaller(factor * (total + logf(product)) + effort * effort / 2, bound);
}

/* The least misfit of any gesture in placement k, or `bound` if that is less. */
static float least_misfit(const myoguard_state *state, float *work, int k, float bound)
{
    const int gestures = state->model->gestures;
    const float factor = (state->model->watch.tails + 1) / 2;
    float limit = expf(smaller(bound / factor, MOST_EXPONENT));
    for (int i = 0; i < gestures; i++) {
        const int g = (state->watched + i) % gestures; /* The best guess mostly lowers it most. */
        const float own =
            misfit(state, work, k, g, bound, limit, work + state->model->channels * PARTS);
        if (own < bound) bound = own, limit = expf(smaller(bound / factor, MOST_EXPONENT));
    }
    return bound;
}

/* Set the `shares` of the parts that depend on `heard` channels alone, or of all if that is NULL.
 * Returns their number. */
static float use_parts(const myoguard_constants *model, const unsigned char *heard, float *shares)
{
    float usable = 0;
    for (int i = 0; i < model->channels * PARTS; i++) {
        const bool used = !heard || (heard[i / PARTS] && heard[model->watch.owners[i]]);
        shares[i] = (float)used / model->watch.tails;
        usable += (float)used;
    }
    return usable;
}

/* What the block says for each placement: its gain over the calibrated one, in units of
 * `turned_gain`. A sum fills only on a gain over 1, but stays full on any gain. The search of a
 * placement ends where its gain is too low to matter. */
static void rate_placements(const myoguard_state *state, const unsigned char *trusted, float *rates)
{
    const myoguard_constants *model = state->model;
    const myoguard_watch *plan = &model->watch;
    const float *sums = state->memory + plan->at_sums;
    const float unit = (float)model->channels * plan->turned_gain;
    float *work = rates + plan->placements;
    const float usable = use_parts(model, trusted, work);
    const float unturned = least_misfit(state, work, 0, INFINITY);
    for (int k = 0; k < plan->placements; k++) {
        const float bound = unturned - unit * (sums[k] > 0 ? plan->least_rate : 1);
        rates[k] = k ? (unturned - least_misfit(state, work, k, bound)) / unit : 0;
    }
    if (count_marks(trusted, model->channels) < model->channels) {
        /* A turn makes sound channels look faulty. So they count for a placement that fits all
         * channels as well as the calibrated one fits the trusted, and for a full sum. */
        const float as_well = unturned / usable * use_parts(model, NULL, work);
        const float of_all = least_misfit(state, work, 0, INFINITY);
        for (int k = 1; k < plan->placements; k++) {
            const float bound = sums[k] >= 1 ? of_all - unit * plan->least_rate : as_well;
            const float least = least_misfit(state, work, k, bound);
            if (least < as_well || sums[k] >= 1) rates[k] = (of_all - least) / unit;
        }
    }
    for (int k = 0; k < plan->placements; k++) rates[k] -= (float)(sums[k] < 1);
}

/* The trusted channels' differences in level from gesture g, sorted. With `spreads`, the effort is
 * taken off and each is divided by its spread. Returns how many there are. */
static int rank(const myoguard_state *state, const unsigned char *trusted, int g, float effort,
                const float *spreads, float *ranked)
{
    const myoguard_watch *plan = &state->model->watch;
    const int channels = state->model->channels;
    int count = 0;
    for (int c = 0; c < channels; c++) {
        if (!trusted[c]) continue;
        float value = state->memory[plan->at_profile + c * PARTS] - plan->means[g * channels + c];
        if (spreads) value = (value - effort) / spreads[g * channels + c];
        int at = count++;
        for (; at && ranked[at - 1] > value; at--) ranked[at] = ranked[at - 1];
        ranked[at] = value;
    }
    return count;
}

/* The excess of the levels' distance from the nearest gesture, over that gesture's gap². */
static float strangeness(const myoguard_state *state, const unsigned char *trusted, float *ranked)
{
    const myoguard_watch *plan = &state->model->watch;
    float least = INFINITY, gap = 1;
    for (int g = 0; g < state->model->gestures; g++) {
        const int count = rank(state, trusted, g, 0, NULL, ranked);
        const int heard = count < plan->heard ? count : plan->heard;
        const float median = (ranked[(heard - 1) / 2] + ranked[heard / 2]) / 2;
        const float effort = clipped(median, -plan->free_effort, plan->free_effort);
        rank(state, trusted, g, effort, plan->spreads, ranked);
        const float distance = myoguard_dot(ranked, ranked, heard) / (float)heard;
        if (distance < least) least = distance, gap = plan->gaps[g];
    }
    return (least - 1) / (gap * gap);
}

/* Whether the block is a movement, and at least half of its channels are trusted. */
static bool is_telling(const myoguard_state *state, const unsigned char *trusted)
{
    const myoguard_watch *plan = &state->model->watch;
    const int channels = state->model->channels, count = count_marks(trusted, channels);
    float level = 0;
    if (state->watched == plan->rest || 2 * count < channels) return false;
    for (int c = 0; c < channels; c++)
        if (trusted[c]) level += state->memory[plan->at_profile + c * PARTS];
    return level / (float)count >= plan->rest_level;
}

/* Add what the latest whole block says to the sums. */
static void judge_block(myoguard_state *state)
{
    const myoguard_watch *plan = &state->model->watch;
    const unsigned char *trusted = marks_at(state, plan->at_trusted);
    float *sums = state->memory + plan->at_sums, *rates = state->memory + plan->at_work;
    const bool telling = is_telling(state, trusted);
    if (telling && plan->heard)
        rates[0] = strangeness(state, trusted, rates) / plan->strange_share - 1;
    else if (telling)
        rate_placements(state, trusted, rates);
    state->watched = NO_GESTURE;
    state->unfamiliar = false;
    for (int k = 0; k < plan->placements; k++) {
        const float rate =
            telling ? clipped(rates[k], plan->least_rate, plan->most_rate) : plan->resting_rate;
        sums[k] = clipped(sums[k] + plan->pace * rate, 0, plan->fullest);
        state->unfamiliar |= sums[k] >= 1;
    }
}

/* A whole block waits for a step that has not had to factorise, since both are costly. */
void myoguard_watch_band(myoguard_state *state, int gesture)
{
    const myoguard_watch *plan = &state->model->watch;
    const size_t channels = (size_t)state->model->channels;
    if (gesture != state->block_gesture) state->block_steps = 0;
    state->block_gesture = gesture;
    add_to_block(state);
    if (++state->block_steps == plan->length) {
        if (state->watched != NO_GESTURE) judge_block(state);
        memcpy(state->memory + plan->at_profile, state->memory + plan->at_block,
               channels * PARTS * sizeof *state->memory);
        memcpy(marks_at(state, plan->at_trusted), marks_at(state, plan->at_block_trusted),
               channels);
        state->watched = gesture;
        state->block_steps = 0;
    }
    if (state->watched != NO_GESTURE && !state->factorised) judge_block(state);
}
