/* From a window's features to each channel's chance of being faulty.
 *
 * The arm follows one pattern: a posture at some effort, with a narrow or a wide spread. Each
 * channel is in one condition: sound, with another gain or noise, or last of all "anything". A
 * channel is judged by the patterns that the others make likely, and a forward filter keeps its
 * belief over the conditions.
 */
#include "myoguard_private.h"

#define ANYTHING (1.0f / 3) /* A likelihood, to which being unrelated adds up to 1. */
#define TINY 1e-30f

/* Each channel has three rows of `postures` values. */
enum { DISTANCE, COUPLING, PRECISION, COMPARED };

/* Mark the channels that are there to be judged: neither dead, nor flat, nor with a gap. */
static void mark_present(const myoguard_constants *model, const float *features,
                         unsigned char *present)
{
    for (int c = 0; c < model->channels; c++) {
        const float repeats = features[c * model->features.count + REPEATS];
        const bool flat = repeats == 1 && !model->detector.may_be_flat[c];
        present[c] = !(isnan(repeats) || flat || model->detector.dead[c]);
    }
}

/* Add a window to the running mean. Returns how settled that is, from 0 to 1. */
static float follow_mean(const myoguard_detector *plan, const float *values,
                         const unsigned char *present, float *mean, float *counts)
{
    const float enough = 1 / plan->pace;
    float most = 0;
    for (int i = 0; i < plan->columns.count; i++) {
        if (is_usable(&plan->columns, i, present)) {
            counts[i] = smaller(counts[i] + 1, enough);
            mean[i] += (values[i] - mean[i]) / counts[i];
        }
        most = larger(most, counts[i]);
    }
    return most * plan->pace;
}

/* The squared distance of a channel's shape from each posture's. */
static void compare_shape(const myoguard_detector *plan, int c, const float *mean, float *work,
                          float *distance)
{
    const int owns = plan->owns, axes = owns - 1;
    float *own = work, *white = work + owns;
    for (int i = 0; i < owns; i++) own[i] = mean[plan->own[c * owns + i]];
    for (int j = 0; j < axes; j++)
        white[j] = myoguard_dot(plan->whiteners + (c * axes + j) * owns, own, owns);
    for (int g = 0; g < plan->postures; g++) {
        const float *usual = plan->means + (c * plan->postures + g) * axes;
        float total = 0;
        for (int j = 0; j < axes; j++) total += (white[j] - usual[j]) * (white[j] - usual[j]);
        distance[g] = total;
    }
}

/* The coupling is the slope of a channel's signed columns on a posture's, by least squares. A
 * correlation counts by the partner's `trust`. */
static void compare_couplings(const myoguard_detector *plan, int channels, const float *mean,
                              const float *trust, float *compared)
{
    const int postures = plan->postures;
    for (int s = 0; s < plan->signs; s++) {
        const int column = plan->sign[s];
        const int ends[2] = {plan->columns.one[column], plan->columns.other[column]};
        const float *usual = plan->usual + s * postures, value = mean[column] - plan->zeros[s];
        for (int n = 0; n < 2; n++) {
            const float weight = ends[0] == ends[1] ? plan->own_weight / 2 : trust[ends[1 - n]];
            float *coupling = compared + (ends[n] * COMPARED + COUPLING) * postures;
            float *precision = coupling + postures;
            for (int g = 0; g < postures; g++) {
                const float weighted = weight * usual[g];
                coupling[g] += weighted * value;
                precision[g] += weighted * usual[g];
            }
        }
    }
    for (int c = 0; c < channels; c++) {
        float *coupling = compared + (c * COMPARED + COUPLING) * postures;
        float *precision = coupling + postures;
        for (int g = 0; g < postures; g++) {
            coupling[g] /= precision[g] + TINY;
            precision[g] /= plan->noise + plan->variance * precision[g];
        }
    }
}

/* 1 less the belief in "sound", without the rounding error of that difference. */
static float chance_of_fault(const float *belief, int conditions)
{
    float total = 0;
    for (int h = 1; h < conditions; h++) total += belief[h];
    return smaller(total, 1);
}

/* (condition, pattern) for one channel, without each condition's `odds`. Level, coupling and shape
 * each give a factor with the tails of Student's t. `mixed` is their sum over the conditions, as
 * the channel is taken where it judges the others. */
static void find_likelihoods(const myoguard_detector *plan, int c, float level, float settled,
                             const float *compared, const float *belief, float *restrict work,
                             float *restrict out, float *restrict mixed)
{
    const int count = plan->patterns, postures = plan->postures;
    const float *sharpness = plan->sharpness + c * count, *heights = plan->heights + c * count;
    float *shape = work, *coupling = work + count, *precision = work + 2 * count;
    float *anything = out + plan->modelled * count;
    const float muted = belief[plan->modelled] + plan->doubt[plan->modelled] +
                        plan->muting * chance_of_fault(belief, plan->modelled + 1);
    for (int k = 0; k < count;)
        for (int g = 0; g < postures; g++, k++) {
            float tail = 1 + settled * plan->narrowness[k] * compared[DISTANCE * postures + g];
            tail *= tail;
            shape[k] = heights[k] / (tail * tail);
            coupling[k] = compared[COUPLING * postures + g];
            precision[k] = settled * compared[PRECISION * postures + g];
            tail = 1 + precision[k] * coupling[k] * coupling[k];
            anything[k] = ANYTHING + 1 / (tail * tail * tail);
            mixed[k] = muted * anything[k];
        }
    for (int h = 0; h < plan->modelled; h++, out += count) {
        const float *levels = plan->rows + plan->levels[c * plan->modelled + h] * count;
        const float *couplings = plan->rows + plan->couplings[c * plan->modelled + h] * count;
        const float *tops = plan->shaped[h] ? shape : heights;
        const float share = plan->odds[h] * (belief[h] + plan->doubt[h]);
        for (int k = 0; k < count; k++) {
            const float off = (level - levels[k]) * sharpness[k],
                        apart = coupling[k] - couplings[k];
            const float tail = (1 + off * off) * (1 + precision[k] * apart * apart);
            out[k] = tops[k] / (tail * tail * tail);
            mixed[k] += share * out[k];
        }
    }
}

/* One step of a channel's forward filter. A fault that ends may give way to any condition. */
static void believe(const myoguard_detector *plan, const float *likelihoods,
                    const float *given_others, float *belief)
{
    const int conditions = plan->modelled + 1, count = plan->patterns;
    const float sound = belief[0], ending = plan->ending * chance_of_fault(belief, conditions);
    float total = 0;
    for (int h = 0; h < conditions; h++) {
        const float evidence =
            plan->odds[h] * myoguard_dot(likelihoods + h * count, given_others, count);
        const float entering = h ? plan->onset[h] * sound + ending / (float)conditions : ending;
        belief[h] = (belief[h] + entering) * quick_exp(plan->weight * quick_log(evidence + TINY));
        total += belief[h];
    }
    for (int h = 0; h < conditions; h++) belief[h] /= total;
}

void myoguard_detect(myoguard_state *state)
{
    const myoguard_constants *model = state->model;
    const myoguard_detector *plan = &model->detector;
    const int channels = model->channels, conditions = plan->modelled + 1, count = plan->patterns;
    const int each_compared = COMPARED * plan->postures;
    float *memory = state->memory, *values = memory + plan->at_values,
          *mean = memory + plan->at_mean;
    float *trust = memory + plan->at_trust, *compared = memory + plan->at_compared;
    float *likelihoods = memory + plan->at_likelihoods, *mixed = memory + plan->at_mixed;
    float *beliefs = memory + plan->at_belief, *fault = memory + model->at_fault;
    float *chance = memory + plan->at_work, *work = chance + count;
    unsigned char *trusted = marks_at(state, model->at_trusted); /* At first: present. */

    mark_present(model, memory + model->features.at_values, trusted);
    myoguard_standardise(&plan->columns, memory + model->features.at_values, values);
    const float settled = follow_mean(plan, values, trusted, mean, memory + plan->at_counts);
    for (int c = 0; c < channels; c++)
        trust[c] = myoguard_dot(beliefs + c * conditions, plan->coupled, conditions);
    clear(compared, channels * each_compared);
    compare_couplings(plan, channels, mean, trust, compared);

    for (int k = 0; k < count; k++) chance[k] = 1 / (float)count;
    for (int c = 0; c < channels; c++) {
        if (!trusted[c]) continue;
        float *own = likelihoods + c * conditions * count, *own_mixed = mixed + c * count;
        const float level = values[plan->own[c * plan->owns]];
        compare_shape(plan, c, mean, work, compared + c * each_compared);
        find_likelihoods(plan, c, level, settled, compared + c * each_compared,
                         beliefs + c * conditions, work, own, own_mixed);
        const float share = 1 / myoguard_dot(chance, own_mixed, count);
        for (int k = 0; k < count; k++) chance[k] = chance[k] * share * own_mixed[k] + TINY;
    }
    for (int c = 0; c < channels; c++) {
        float *belief = beliefs + c * conditions;
        if (trusted[c]) {
            for (int k = 0; k < count; k++) work[k] = chance[k] / mixed[c * count + k];
            believe(plan, likelihoods + c * conditions * count, work, belief);
        } else {
            clear(belief, conditions);
            belief[conditions - 1] = 1;
        }
        fault[c] = chance_of_fault(belief, conditions);
        trusted[c] = fault[c] <= MYOGUARD_DISTRUSTED_ABOVE;
    }
}
