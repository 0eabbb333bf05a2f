/* Feeds an exported model so many seconds of nonsense, and then the file `signal`. It prints the
 * last decision's gesture and whether that is accepted. Build it with the sanitizers.
 *
 * A second state runs beside the first, with its counters about to overflow. It must decide alike.
 */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "myoguard_model.h"

enum { CHANNELS = MYOGUARD_MODEL_CHANNELS };

#define REQUIRE(claim) ((claim) ? (void)0 : (fputs("failed: " #claim "\n", stderr), exit(1)))

static myoguard_state young, old;
static myoguard_decision latest;

static float uniform(void) { return (float)rand() / (float)RAND_MAX; }
static bool is_share(float value) { return value >= 0 && value <= 1; }

static void push(const float *sample)
{
    myoguard_decision other;
    myoguard_push(&young, sample);
    myoguard_push(&old, sample);
    const bool decided = myoguard_decide(&young, &latest);
    REQUIRE(decided == myoguard_decide(&old, &other));
    if (!decided) return;
    REQUIRE(latest.gesture == other.gesture && latest.speed == other.speed);
    REQUIRE(latest.gesture >= 0 && latest.gesture < MYOGUARD_MODEL_GESTURES && !other.missed);
    REQUIRE(is_share(latest.confidence) && is_share(latest.speed) && isfinite(latest.intensity));
    for (int c = 0; c < CHANNELS; c++) REQUIRE(is_share(latest.fault[c]));
}

/* Each channel keeps its size and its share of odd values for a while. */
static void push_nonsense(long samples)
{
    const float odd[] = {NAN, INFINITY, -INFINITY, FLT_MAX, -FLT_MAX, FLT_MIN, 1e-44f, 9e14f, 0};
    const int rate = (int)myoguard_model.rate_hz, kinds = (int)(sizeof odd / sizeof *odd);
    float sizes[CHANNELS], shares[CHANNELS], sample[CHANNELS];
    for (long i = 0; i < samples; i++) {
        for (int c = 0; c < CHANNELS; c++) {
            if (!i || rand() % rate == 0) {
                sizes[c] = powf(10, rand() % 2 ? 76 * uniform() - 38 : 8 * uniform() - 5);
                shares[c] = rand() % 4 ? 0 : powf(uniform(), 4);
            }
            sample[c] = uniform() < shares[c] ? odd[rand() % kinds] : sizes[c] * (uniform() - 0.5f);
        }
        push(sample);
    }
}

/* A decision may be one step late. After that, all but the latest are missed. */
static void decide_late(myoguard_state *state)
{
    const float silence[CHANNELS] = {0};
    for (uint32_t steps = 1; steps < 9; steps++) {
        uint32_t made = 0, missed = 0;
        for (uint32_t i = 0; i < steps * (uint32_t)myoguard_model.step; i++)
            myoguard_push(state, silence);
        for (; myoguard_decide(state, &latest); made++) missed += latest.missed;
        REQUIRE(made + missed == steps && made == (steps <= 2 ? steps : 1));
    }
}

int main(int argc, char **argv)
{
    static float memory[MYOGUARD_MODEL_FLOATS], more[MYOGUARD_MODEL_FLOATS];
    float sample[CHANNELS];
    FILE *signal = fopen("signal", "rb");
    REQUIRE(argc == 2 && signal);
    myoguard_start(&young, &myoguard_model, memory);
    myoguard_start(&old, &myoguard_model, more);
    old.completed = old.taken = old.idle_steps = UINT32_MAX - 20;

    push_nonsense(atol(argv[1]) * (long)myoguard_model.rate_hz);
    decide_late(&young);
    decide_late(&old);
    while (fread(sample, sizeof sample, 1, signal)) push(sample);
    printf("%d %d\n", latest.gesture, latest.accepted);
    return fclose(signal);
}
