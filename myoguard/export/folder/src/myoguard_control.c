/* What the hand does with what is recognised: the latch, waking, triggers, intensity and speed. */
#include "myoguard_private.h"

/* With a channel's amplitude a, its usual one m in the gesture and r at rest, the effort is the sum
 * of w (a - r) over that of w (m - r), on the trusted channels. NAN if the latter is under `least`.
 */
static float effort_of(const myoguard_state *state, int gesture, const float *amplitudes,
                       float least)
{
    const myoguard_constants *model = state->model;
    const myoguard_control *plan = &model->control;
    const unsigned char *trusted = marks_at(state, model->at_trusted);
    const int first = gesture * model->channels;
    float reached = 0, usual = 0;
    for (int c = 0; c < model->channels; c++)
        if (trusted[c]) {
            reached += plan->weights[first + c] * (amplitudes[c] - plan->resting[c]);
            usual += plan->weights[first + c] * plan->rises[first + c];
        }
    return usual >= least && usual > 0 ? reached / usual : NAN;
}

/* Count one more window of the movement, and say whether it lasts. */
static bool goes_on(myoguard_state *state, const myoguard_recognition *seen, float effort)
{
    const myoguard_control *plan = &state->model->control;
    const float *scores = seen->latest;
    const float most = scores[myoguard_argmax(scores, state->model->gestures)];
    const bool relaxed = effort < plan->effort * state->effort;
    state->credit += seen->held[state->moving] - plan->kept_likeness;
    state->credit = smaller(state->credit, plan->most_credit);
    if (!isnan(effort)) {
        state->effort_steps = counted(state->effort_steps);
        const float weight = larger(1 / (float)state->effort_steps, plan->effort_pace);
        state->effort += weight * (effort - state->effort);
    }
    return state->credit >= 0 && !relaxed && !(most - scores[state->moving] > plan->margin);
}

/* Why the best guess cannot start. An effort that is unknown is no objection. */
static myoguard_reason objection(const myoguard_state *state, const myoguard_recognition *seen,
                                 float effort, float share)
{
    const myoguard_control *plan = &state->model->control;
    const int best = seen->gesture;
    const bool moves = best != state->model->rest;
    const float risen = smaller((float)state->guess_steps * plan->rise, 1);
    if (share < plan->trusted) return MYOGUARD_FAULTS;
    if (seen->confidence < plan->confidence ||
        (moves && seen->confidence < plan->moving_confidence))
        return MYOGUARD_UNSURE;
    if (seen->latest[best] < plan->likeness || seen->held[best] < plan->likeness * risen)
        return MYOGUARD_UNLIKE;
    return moves && effort < plan->effort ? MYOGUARD_WEAK : MYOGUARD_ACCEPTED;
}

/* A movement is hard to start, and easy to keep. */
static void latch(myoguard_state *state, const myoguard_recognition *seen, const float *efforts,
                  float share, myoguard_decision *decision)
{
    const int best = seen->gesture;
    state->guess_steps = best == state->guess ? counted(state->guess_steps) : 1;
    state->guess = best;
    if (state->moving != NO_GESTURE && !goes_on(state, seen, efforts[state->moving]))
        state->moving = NO_GESTURE;
    decision->gesture = best;
    decision->reason = objection(state, seen, efforts[best], share);
    if (decision->reason == MYOGUARD_ACCEPTED && best != state->moving) {
        state->moving = best == state->model->rest ? NO_GESTURE : best;
        state->credit = state->effort = 0;
        state->effort_steps = 0;
    }
    if (state->moving != NO_GESTURE) {
        decision->gesture = state->moving;
        decision->reason = MYOGUARD_ACCEPTED;
    }
}

/* Only a spotted gesture may move. In between stands rest, or a guess that is not accepted. */
static void keep_short_gestures(int spotted, int rest, myoguard_decision *decision)
{
    const int gesture = spotted >= 0 ? spotted : rest;
    if (gesture != NO_GESTURE) decision->gesture = gesture;
    if (decision->reason != MYOGUARD_FAULTS)
        decision->reason = gesture == NO_GESTURE ? MYOGUARD_UNLIKE : MYOGUARD_ACCEPTED;
}

static void switch_on_or_off(myoguard_state *state, int spotted, myoguard_decision *decision)
{
    const uint32_t most_idle = state->model->control.most_idle;
    if (spotted == WAKE && decision->reason != MYOGUARD_FAULTS) {
        state->flipped = !state->flipped;
        state->idle_steps = 0;
    } else if (most_idle && state->idle_steps >= most_idle) {
        state->flipped = false;
    }
    decision->awake = !state->model->spotter.wakes || state->flipped;
    if (!decision->awake) decision->reason = MYOGUARD_ASLEEP;
}

/* A held gesture that drops out and starts again has one trigger, unless the arm relaxed. */
static bool is_trigger(myoguard_state *state, int moving, bool accepted, const float *efforts)
{
    const int last = state->triggered;
    if (moving != NO_GESTURE) {
        state->triggered = moving;
        state->idle_steps = 0;
        return state->model->spotter.brief || moving != last;
    }
    state->idle_steps += state->idle_steps < UINT32_MAX;
    if (last != NO_GESTURE && (accepted || efforts[last] < state->model->control.relaxed))
        state->triggered = NO_GESTURE;
    return false;
}

/* The effort of each channel's running geometric mean, which replaces the `amplitudes`. */
static float intensity(myoguard_state *state, int gesture, float *amplitudes)
{
    const myoguard_control *plan = &state->model->control;
    const unsigned char *trusted = marks_at(state, state->model->at_trusted);
    float *levels = state->memory + plan->at_levels, *counts = state->memory + plan->at_counts;
    for (int c = 0; c < state->model->channels; c++)
        if (trusted[c]) {
            counts[c] = smaller(counts[c] + 1, 1 / plan->intensity_pace);
            levels[c] += (logf(larger(amplitudes[c], plan->floor[c])) - levels[c]) / counts[c];
            amplitudes[c] = expf(levels[c]);
        }
    const float effort = effort_of(state, gesture, amplitudes, 0);
    return effort > 0 ? effort : 0;
}

/* tanh of the mean effort since the movement began, less the dead band. An effort that cannot be
 * told counts as the calibrated one. */
static float speed(myoguard_state *state, int moving, const float *efforts)
{
    const myoguard_control *plan = &state->model->control;
    state->driven_steps = moving == state->driven ? counted(state->driven_steps) : 1;
    state->driven = moving;
    if (moving == NO_GESTURE) return 0;
    const float now = isnan(efforts[moving]) ? 1 : efforts[moving];
    const float weight = larger(2 / (float)(state->driven_steps + 1), plan->speed_pace);
    state->driven_effort = (1 - weight) * state->driven_effort + weight * now;
    return tanhf(larger(state->driven_effort - plan->dead_band, 0) / (1 - plan->dead_band));
}

void myoguard_command(myoguard_state *state, const myoguard_recognition *seen, int spotted,
                      myoguard_decision *decision)
{
    const myoguard_constants *model = state->model;
    const myoguard_control *plan = &model->control;
    const int count = count_marks(marks_at(state, model->at_trusted), model->channels);
    float *amplitudes = state->memory + plan->at_amplitudes;
    float *efforts = state->memory + plan->at_efforts;

    for (int c = 0; c < model->channels; c++) {
        const float *row = state->memory + model->features.at_values + c * model->features.count;
        amplitudes[c] = plan->envelope ? row[MEAN] : expf(row[SLOPE_LEVEL]);
    }
    for (int g = 0; g < model->gestures; g++)
        efforts[g] = effort_of(state, g, amplitudes, plan->least_rise);
    latch(state, seen, efforts, (float)count / (float)model->channels, decision);
    if (model->spotter.brief) {
        keep_short_gestures(spotted, model->rest, decision);
        /* A short gesture is over when it is recognised. */
        for (int g = 0; g < model->gestures; g++) efforts[g] = NAN;
    }
    if (state->unfamiliar) decision->reason = MYOGUARD_UNFAMILIAR;
    if (!count) decision->reason = MYOGUARD_FAULTS;
    switch_on_or_off(state, spotted, decision);

    decision->accepted = decision->reason == MYOGUARD_ACCEPTED;
    const bool moves = decision->accepted && decision->gesture != model->rest;
    const int moving = moves ? decision->gesture : NO_GESTURE;
    decision->trigger = is_trigger(state, moving, decision->accepted, efforts);
    decision->speed = speed(state, moving, efforts);
    decision->intensity = intensity(state, decision->gesture, amplitudes);
    decision->confidence = seen->confidence;
    decision->unfamiliar = state->unfamiliar;
    decision->fault = state->memory + model->at_fault;
}
