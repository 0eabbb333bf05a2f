/* myoguard's method guard in C99: from raw samples of surface EMG to a command.
 *
 *     static float memory[MYOGUARD_MODEL_FLOATS];
 *     static myoguard_state arm;
 *
 *     myoguard_start(&arm, &myoguard_model, memory);
 *     myoguard_push(&arm, sample);                  for each sample, in an interrupt if you like
 *     while (myoguard_decide(&arm, &decision)) ...  in the main loop
 *
 * The caller owns all that changes, so any number of states can run side by side.
 */
#ifndef MYOGUARD_H
#define MYOGUARD_H

#include <stdbool.h>
#include <stdint.h>

#include "myoguard_constants.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A channel whose fault is above this is distrusted. */
#define MYOGUARD_DISTRUSTED_ABOVE 0.5f

/* Why a decision is not accepted. */
typedef enum {
    MYOGUARD_ACCEPTED = 0,
    MYOGUARD_UNSURE = 1,     /* The classifier is not confident enough. */
    MYOGUARD_UNLIKE = 2,     /* The movement does not resemble the gesture's calibration. */
    MYOGUARD_WEAK = 3,       /* The effort is too low. */
    MYOGUARD_FAULTS = 4,     /* Too few channels are trusted. */
    MYOGUARD_UNFAMILIAR = 5, /* The band has moved. */
    MYOGUARD_ASLEEP = 7      /* The wake gesture has not switched control on. */
} myoguard_reason;

typedef struct {
    int gesture;            /* The movement that is held, or the best guess: from 0. */
    float confidence;       /* From 0 to 1. */
    bool accepted;          /* Whether to act. */
    const float *fault;     /* One for each channel, from 0 to 1; valid until the next decision. */
    float intensity;        /* 0 at rest, and 1 at the calibrated effort. */
    bool unfamiliar;        /* The signal has stopped resembling the calibration. */
    float speed;            /* For a motor, from 0 to 1. It is 0 unless a movement is accepted. */
    myoguard_reason reason; /* Why it is not accepted. */
    bool trigger;           /* True once for each gesture that is made. */
    bool awake;             /* Always true without a wake gesture. */
    uint32_t missed;        /* Decisions that were skipped before this one, as it came late. */
} myoguard_decision;

/* All of its fields are private. Counts of steps saturate, and the two of windows may wrap. */
typedef struct {
    const myoguard_constants *model;
    float *memory;

    /* Only myoguard_push writes these three, and it writes nothing else but the samples. */
    int written, awaited;
    volatile uint32_t completed;

    uint32_t taken;
    int window;
    bool begun;

    int likeliest, held_steps;
    float odds[2];

    bool factorised;

    int block_gesture, block_steps, watched;
    bool unfamiliar;

    int pause_steps;

    int guess, guess_steps, moving, effort_steps;
    float credit, effort;

    bool flipped;
    int triggered;
    uint32_t idle_steps;

    int driven, driven_steps;
    float driven_effort;
} myoguard_state;

/* Begin a signal. `memory` holds the model's number of floats, and belongs to this state alone.
 * Do not let an interrupt push meanwhile. */
void myoguard_start(myoguard_state *state, const myoguard_constants *model, float *memory);

/* Add one sample, with a value for each channel in the calibration's unit. A lost one is NAN.
 * It only copies, and may interrupt myoguard_decide on the same core. */
void myoguard_push(myoguard_state *state, const float *sample);

/* Make the next decision, or return false if none is due. One is due after each `step` samples.
 * It may come up to one step late. Any later, and the decisions in between are missed. */
bool myoguard_decide(myoguard_state *state, myoguard_decision *decision);

/* The word for a reason, as in Python: "" if accepted, "unsure", and so on. */
const char *myoguard_reason_word(myoguard_reason reason);

#ifdef __cplusplus
}
#endif
#endif
