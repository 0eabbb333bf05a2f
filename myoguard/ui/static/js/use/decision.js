// The live decision: gesture, acceptance, intensity and the distrusted channels.

import { showPicture } from "../cue.js";
import { $, element, fill, setAttribute, setBar, setText, setWord, show } from "../dom.js";
import { Arm } from "../signal/arm.js";
import { byTrust } from "../signal/conditions.js";
import { Traces } from "../signal/traces.js";
import { watch } from "../state.js";
import { counted, percent, REASONS } from "../words.js";

const FULL_INTENSITY = 2; // so the calibrated effort is at the mark, half way

new Arm($("#use-arm"), byTrust);
new Traces($("#use-traces"), byTrust, 8);

watch("model", ({ model }) => {
  fill(
    $("#gestures"),
    (model?.gestures ?? []).map((gesture) => element("li", {}, gesture)),
  );
});

/** The decision's look, and the line below its gesture. */
function acceptanceOf(decision) {
  if (!decision) return ["", "Nothing is accepted"];
  if (!decision.accepted) return ["", `✕ Holds still: ${REASONS[decision.reason] ?? "unsure"}`];
  return [decision.rest ? "accepted" : "accepted moving", "✓ Accepted"];
}

watch("decision model link", ({ decision, link, model }) => {
  const [look, acceptance] = acceptanceOf(decision);
  const silence = link.trouble || link.ended ? "No signal" : "…";
  setAttribute($("#decision"), "class", look);
  setAttribute($("#decision"), "data-end", decision && String(decision.end));
  setWord($("#gesture"), decision?.gesture ?? silence);
  setText($("#acceptance"), acceptance);
  showPicture($("#gesture-picture"), decision?.gesture ?? null);
  showMeter("intensity", decision?.intensity ?? null, FULL_INTENSITY);
  showMeter("speed", decision?.speed ?? null, 1);
  show($("#awake"), model?.wakes && decision);
  setText($("#awake"), decision?.awake ? "● Awake" : "☾ Asleep");
  showMeter("confidence", decision?.confidence ?? null, 1);
  for (const item of $("#gestures").children) {
    const chosen = decision?.accepted && item.textContent === decision.gesture;
    setAttribute(item, "aria-current", chosen ? "true" : null);
  }
});

function showMeter(name, value, full) {
  setBar($(`#${name}-bar`), (value ?? 0) / full);
  setText($(`#${name}`), value === null ? "–" : percent(value));
}

watch("decision", ({ decision, source }) => {
  const names = (decision?.distrusted ?? []).map((channel) => source.channels[channel]);
  const which = names.length === 1 ? `Channel ${names[0]}` : counted(names.length, "channel");
  const [look, text] = names.length
    ? ["bad", `✕ ${which} distrusted`]
    : ["good", "✓ All channels trusted"];
  setAttribute($("#distrusted"), "class", decision ? look : "unknown");
  setText($("#distrusted"), decision ? text : "Channels");
});
