// Saying that the signal is unfamiliar, and adapting to it.

import { Cue } from "../cue.js";
import { $, setText, show } from "../dom.js";
import { send } from "../server.js";
import { Arm } from "../signal/arm.js";
import { byHealth } from "../signal/conditions.js";
import { watch } from "../state.js";

const OFFER_STAYS_MS = 4000; // so that the button does not vanish under the user's finger

const cue = new Cue($("#adapt-cue"));
new Arm($("#adapt-arm"), byHealth);
let unfamiliarAt = -Infinity;

watch("model", ({ model }) => {
  unfamiliarAt = -Infinity; // what an earlier model has said
  for (const button of [$("#adapt"), $("#adapt-cued"), $("#adapt-now")]) {
    button.disabled = Boolean(model?.cannot_adapt);
  }
  setText(
    $("#unfamiliar-text"),
    model?.cannot_adapt ? "Put the band back." : "Has the band moved?",
  );
});

watch("decision adapting busy", ({ decision, adapting, busy }) => {
  if (decision?.unfamiliar) unfamiliarAt = performance.now();
  const working = Boolean(adapting) || busy.includes("Adapting");
  const offering = !working && performance.now() - unfamiliarAt < OFFER_STAYS_MS;
  show($("#listening"), working);
  show($("#listening-stop"), adapting);
  show($("#unfamiliar"), offering);
  show($("#gestures"), !working && !offering);
  setText(
    $("#listening-title"),
    adapting ? `Listening for ${Math.ceil(adapting.left_s)} s.` : "Adapting…",
  );
  setText($("#listening-text"), adapting ? "Make each gesture in turn, and rest between." : "");
});

watch("adapting model link", ({ adapting, model }) => {
  show($("#use-running"), adapting?.cued);
  show($("#use-live"), model && !model.misfit && !adapting?.cued);
  if (adapting?.cued) cue.showProtocol(adapting, "Gesture");
});

for (const button of [$("#adapt"), $("#adapt-now"), $("#adapt-cued")]) {
  const cued = button.id === "adapt-cued";
  button.addEventListener("click", ({ detail }) => detail < 2 && send("adapt", { cued }));
}
