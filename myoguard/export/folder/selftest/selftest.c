/* Runs a simulated signal, and compares the decisions with those that Python made of it.
 * It needs only printf, so it also runs on a board. */
#include <math.h>
#include <stdio.h>

#include "@name@.h"
#include "recorded.h"

enum { CHANNELS = @NAME@_CHANNELS, LOST = -32768 };
enum { LEAST_PERCENT = 95 }; /* Rounding may move a change of decision by a step. */
#define TOLERANCE 0.02f

static bool is_as_recorded(const myoguard_decision *decision, int index)
{
    bool same = decision->gesture == recorded_gestures[index] &&
                (int)decision->reason == recorded_reasons[index] &&
                fabsf(decision->confidence - recorded_confidences[index]) < TOLERANCE &&
                fabsf(decision->speed - recorded_speeds[index]) < TOLERANCE;
    for (int c = 0; c < CHANNELS; c++)
        same &= fabsf(decision->fault[c] - recorded_faults[index * CHANNELS + c]) < TOLERANCE;
    return same;
}

int main(void)
{
    static float memory[@NAME@_FLOATS];
    const int samples = (int)(sizeof recorded_samples / sizeof *recorded_samples) / CHANNELS;
    const int expected = (int)(sizeof recorded_gestures / sizeof *recorded_gestures);
    int decided = 0, agreed = 0;
    myoguard_state state;
    myoguard_decision decision;

    myoguard_start(&state, &@name@, memory);
    for (int i = 0; i < samples; i++) {
        float sample[CHANNELS];
        for (int c = 0; c < CHANNELS; c++) {
            const int count = recorded_samples[i * CHANNELS + c];
            sample[c] = count == LOST ? NAN : recorded_unit * (float)count;
        }
        myoguard_push(&state, sample);
        if (myoguard_decide(&state, &decision) && decided++ < expected)
            agreed += is_as_recorded(&decision, decided - 1);
    }
    const bool passed = decided == expected && 100 * agreed >= LEAST_PERCENT * expected;
    printf("%s: %d of %d decisions are Python's.\n", passed ? "passed" : "FAILED", agreed,
           expected);
    return !passed;
}
