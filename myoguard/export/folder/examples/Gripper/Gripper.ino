// Samples the electrodes, and drives a gripper's motor with two of the gestures.
//
// The samples must be those of the calibration: the same electrodes, in the same order and unit.
// A decision takes several milliseconds, so the samples are taken in a timer's interrupt. Boards
// differ in their timers. This one is a Teensy 4's; put your board's in its place.
#include <@name@.h>

const int FIRST_INPUT = A0;  // The channels are on the analog inputs from this one on.
const int SPEED_PIN = 2, DIRECTION_PIN = 3;
const int CLOSE = @first_move@, OPEN = @last_move@;  // The README numbers the gestures.
const unsigned long SILENCE_MS = 200;

static float memory[@NAME@_FLOATS];
static myoguard_state arm;
static IntervalTimer timer;
static unsigned long decided_ms;

static void takeSample() {
  float sample[@NAME@_CHANNELS];
  for (int c = 0; c < @NAME@_CHANNELS; c++) sample[c] = (float)analogRead(FIRST_INPUT + c);
  myoguard_push(&arm, sample);
}

void setup() {
  Serial.begin(115200);
  pinMode(DIRECTION_PIN, OUTPUT);
  myoguard_start(&arm, &@name@, memory);
  timer.begin(takeSample, 1e6f / @name@.rate_hz);
}

void loop() {
  myoguard_decision decision;
  if (!myoguard_decide(&arm, &decision)) {
    if (millis() - decided_ms > SILENCE_MS) analogWrite(SPEED_PIN, 0);
    return;
  }
  decided_ms = millis();
  // The speed is 0 unless a movement is accepted.
  const bool drives = decision.gesture == CLOSE || decision.gesture == OPEN;
  digitalWrite(DIRECTION_PIN, decision.gesture == CLOSE);
  analogWrite(SPEED_PIN, drives ? (int)(255 * decision.speed) : 0);
  if (decision.trigger) Serial.println(@name@.gesture_names[decision.gesture]);
}
