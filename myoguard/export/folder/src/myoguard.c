/* The ring of samples, and one decision's way through the stages. */
#include "myoguard_private.h"

/* The ring holds a window and two more steps. So a window is whole until two later ones are. */
enum { MOST_WAITING = 2 };

void myoguard_start(myoguard_state *state, const myoguard_constants *model, float *memory)
{
    const myoguard_detector *detector = &model->detector;
    *state = (myoguard_state){.model = model, .memory = memory, .awaited = model->width};
    state->likeliest = state->block_gesture = state->watched = state->guess = NO_GESTURE;
    state->moving = state->triggered = state->driven = NO_GESTURE;
    clear(memory, model->floats);
    for (int c = 0; c < model->channels; c++)
        memory[detector->at_belief + c * (detector->modelled + 1)] = 1;
    for (int g = 0; g < model->gestures; g++)
        memory[model->classifier.at_belief + g] = 1 / (float)model->gestures;
}

void myoguard_push(myoguard_state *state, const float *sample)
{
    const myoguard_constants *model = state->model;
    volatile float *place = state->memory + model->at_ring + state->written;
    for (int c = 0; c < model->channels; c++) place[c * model->ring] = sample[c];
    if (++state->written == model->ring) state->written = 0;
    if (--state->awaited == 0) {
        state->awaited = model->step;
        state->completed++;
    }
}

static void skip_windows(myoguard_state *state, uint32_t count)
{
    const myoguard_constants *model = state->model;
    const uint32_t ring = (uint32_t)model->ring;
    state->window = (int)(((uint32_t)state->window + count % ring * (uint32_t)model->step) % ring);
    state->taken += count;
}

/* The detector has seen the gaps. All later stages see the calibration's mean there. */
static void fill_gaps(const myoguard_constants *model, float *features)
{
    const int count = model->features.count;
    for (int c = 0; c < model->channels; c++)
        if (isnan(features[c * count + REPEATS]))
            memcpy(features + c * count, model->features.fill + c * count,
                   (size_t)count * sizeof *features);
}

bool myoguard_decide(myoguard_state *state, myoguard_decision *decision)
{
    const myoguard_constants *model = state->model;
    float *features = state->memory + model->features.at_values;
    const uint32_t waiting = state->completed - state->taken;
    if (!waiting) return false;
    decision->missed = waiting > MOST_WAITING ? waiting - 1 : 0;
    skip_windows(state, decision->missed);

    myoguard_describe(state);
    if (state->completed - state->taken > MOST_WAITING) /* It was overwritten meanwhile. */
        for (int i = 0; i < model->channels * model->features.count; i++) features[i] = NAN;
    skip_windows(state, 1);

    state->factorised = false;
    myoguard_detect(state);
    fill_gaps(model, features);
    const myoguard_recognition seen = myoguard_classify(state);
    if (model->watch.placements) myoguard_watch_band(state, seen.gesture);
    const bool spots = model->spotter.brief || model->spotter.wakes;
    myoguard_command(state, &seen, spots ? myoguard_spot(state) : NO_GESTURE, decision);
    state->begun = true;
    return true;
}

const char *myoguard_reason_word(myoguard_reason reason)
{
    switch (reason) {
    case MYOGUARD_UNSURE: return "unsure";
    case MYOGUARD_UNLIKE: return "unlike";
    case MYOGUARD_WEAK: return "weak";
    case MYOGUARD_FAULTS: return "faults";
    case MYOGUARD_UNFAMILIAR: return "unfamiliar";
    case MYOGUARD_ASLEEP: return "asleep";
    default: return "";
    }
}
