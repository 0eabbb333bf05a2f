// Starting a Motion Test, and following its prompts.

import { Cue } from "../cue.js";
import { $, fillCautions, onSubmit, setText, show, valuesOf } from "../dom.js";
import { sendForWearer } from "../frame/wearer.js";
import { Arm } from "../signal/arm.js";
import { byTrust } from "../signal/conditions.js";
import { state, watch } from "../state.js";
import { clock, counted, REASONS, seconds } from "../words.js";

const form = $("#test-form");
const cue = new Cue($("#test-cue"));
new Arm($("#test-arm"), byTrust);

function showPlan({ model }) {
  const { repetitions, limit_s, rest_s } = valuesOf(form);
  const prompts = (model?.movements ?? 0) * repetitions;
  const longest = clock(prompts * (Number(limit_s) + Number(rest_s)));
  setText(
    $("#test-plan"),
    `${counted(prompts, "prompt")}, in at most ${longest}. The result is stored with the signal.`,
  );
  setText($("#test-model"), model ? `Model: ${model.description}.` : "");
}

let unfamiliar = false;

function showCautions({ model, source }) {
  const cautions = [
    unfamiliar && "The signal is unfamiliar, so nothing is accepted. Adapt in the step Use first.",
    source.replayed && "A replayed recording cannot follow prompts, so the result says nothing.",
    model &&
      model.gestures.length === model.movements &&
      "The model has no rest. So all are asked for, and the times include " +
        "the wearer's reaction.",
  ];
  fillCautions($("#test-cautions"), cautions);
}

watch("model source", showCautions);
watch("decision", ({ decision }) => {
  if (unfamiliar === Boolean(decision?.unfamiliar)) return;
  unfamiliar = !unfamiliar;
  showCautions(state);
});

watch("model", showPlan);
form.addEventListener("input", () => showPlan(state));
onSubmit(form, (values) => sendForWearer("test", values));

function outcomeOf(previous) {
  if (!previous) return "Get ready";
  return previous.completed ? `✓ Completed in ${seconds(previous.completion_s)}` : "✕ Time ran out";
}

watch("testing model link", ({ testing, model }) => {
  show($("#test-running"), testing);
  show($("#test-idle"), !testing && model && !model.misfit);
  if (!testing) return;
  const { holding, gesture, previous, progress, left_s } = testing;
  cue.show({
    holding,
    verb: holding ? (model.brief ? "Make once" : "Make and hold") : "",
    word: holding ? gesture : "Relax",
    next: holding ? "" : outcomeOf(previous),
    picture: gesture,
    count: `Prompt ${testing.number} of ${testing.count}`,
    note: holding ? "Fill the bar" : "",
    bar: progress,
    left: left_s,
  });
});

watch("decision", ({ decision, testing }) => {
  if (!testing) return;
  setText($("#test-reason"), REASONS[decision?.reason] ?? "");
  setText(
    $("#test-decision"),
    decision ? `${decision.accepted ? "✓" : "?"} ${decision.gesture}` : "–",
  );
});
