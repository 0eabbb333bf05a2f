/* From the last second of features to a short gesture, such as a tap or a snap.
 *
 * Each peak of the channels' amplitude is a candidate, once nothing louder has followed it. It is
 * described by each channel's amplitude at several moments, and by its mean correlations.
 */
#include "myoguard_private.h"

/* Add the window to the history, which has its latest step first. It stands still for a distrusted
 * channel. */
static void remember(myoguard_state *state)
{
    const myoguard_constants *model = state->model;
    const myoguard_spotter *plan = &model->spotter;
    const int channels = model->channels, count = model->features.count;
    const unsigned char *trusted = marks_at(state, model->at_trusted);
    const float *rows = state->memory + model->features.at_values;
    float *amplitudes = state->memory + plan->at_amplitudes,
          *doubt = state->memory + plan->at_doubt;
    float *loudness = state->memory + plan->at_loudness, heard = 0;

    memmove(amplitudes + channels, amplitudes,
            (size_t)((plan->steps - 1) * channels) * sizeof heard);
    memmove(loudness + 1, loudness, (size_t)(plan->before + plan->after) * sizeof heard);
    for (int c = 0; c < channels; c++) {
        const float *row = rows + c * count;
        doubt[c] += plan->pace * ((float)!trusted[c] - doubt[c]);
        if (!trusted[c]) continue;
        amplitudes[c] = plan->envelope ? larger(row[MEAN], 0) : expf(row[LEVEL]);
        heard += amplitudes[c];
    }
    heard = smaller(heard, plan->loudest);
    loudness[0] = 0;
    for (int i = 0; i < plan->box * channels; i++) loudness[0] += amplitudes[i];
    for (int c = 0; c < channels; c++) {
        const float *pairs = rows + (c + 1) * count - plan->pairs;
        float *sums = state->memory + plan->at_sums + c * (1 + plan->pairs);
        for (int p = 0; trusted[c] && p <= plan->pairs; p++)
            sums[p] += plan->pace * (heard * heard * (p ? pairs[p - 1] : 1) - sums[p]);
    }
}

/* (channel, slice + pair): square roots of amplitudes, and then mean correlations. */
static void describe(const myoguard_state *state, float *out)
{
    const myoguard_spotter *plan = &state->model->spotter;
    const int channels = state->model->channels;
    const float *amplitudes = state->memory + plan->at_amplitudes;
    for (int c = 0; c < channels; c++) {
        const float *sums = state->memory + plan->at_sums + c * (1 + plan->pairs);
        for (int s = 0; s < plan->slices; s++)
            *out++ = sqrtf(amplitudes[s * plan->gap * channels + c]);
        for (int p = 1; p <= plan->pairs; p++) *out++ = sums[0] > 0 ? sums[p] / sums[0] : 0;
    }
}

/* A gesture's code, WAKE or NO_GESTURE. */
int myoguard_spot(myoguard_state *state)
{
    const myoguard_spotter *plan = &state->model->spotter;
    const int channels = state->model->channels, span = plan->before + plan->after + 1;
    unsigned char *usable = marks_at(state, plan->at_usable);
    float *memory = state->memory, *scores = memory + plan->at_scores;

    /* A signal starts as if its first window had always been. */
    for (int i = 0; !state->begun && i < plan->steps + span; i++) remember(state);
    remember(state);
    if (state->pause_steps && --state->pause_steps) return NO_GESTURE;
    if (myoguard_argmax(memory + plan->at_loudness, span) != plan->after) return NO_GESTURE;
    for (int c = 0; c < channels; c++) usable[c] = memory[plan->at_doubt + c] <= plan->most_doubt;
    if (2 * count_marks(usable, channels) < channels) return NO_GESTURE;

    describe(state, memory + plan->at_description);
    myoguard_whiten(state, &plan->scorer, memory + plan->at_description, usable);
    myoguard_score(state, &plan->scorer, memory + plan->scorer.at_white,
                   memory + plan->scorer.at_products, scores);
    const int best = myoguard_argmax(scores, plan->scorer.outputs);
    if (!(scores[best] > plan->bar)) return NO_GESTURE;
    state->pause_steps = plan->pause;
    return plan->codes[best];
}
