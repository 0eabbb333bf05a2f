// A drawn gripper that the decisions drive at their speed, and the latest triggers.

import { $, element, fill, setAttribute, setText } from "../dom.js";
import { send } from "../server.js";
import { state, watch } from "../state.js";
import { clock } from "../words.js";

// What the first four gestures do, as [words, joint, direction]. Each joint runs from 0 to 1.
const ACTIONS = [
  ["closes", "grip", 1],
  ["opens", "grip", -1],
  ["turns left", "wrist", -1],
  ["turns right", "wrist", 1],
];
const TRAVEL_S = 1.5; // from one end of a joint to the other, at full speed
const LONGEST_STEP_S = 0.5;
const BRIEF_STEP = 0.5; // of the travel, for a short gesture

const pose = { grip: 0, wrist: 0.5 };
let actions = new Map();
let lastEnd = null;
let lastTrigger = null;

watch("model", ({ model }) => {
  const gestures = model?.gestures.slice(0, model.movements) ?? [];
  const opener = gestures.findIndex((name) => /open/i.test(name));
  if (opener >= 0) gestures.splice(1, 0, ...gestures.splice(opener, 1));
  actions = new Map(gestures.slice(0, ACTIONS.length).map((name, at) => [name, ACTIONS[at]]));
  setText($("#gripper-key"), [...actions].map(([name, [words]]) => `${name} ${words}`).join(" · "));
});

function move(gesture, amount) {
  if (!actions.has(gesture)) return;
  const [, joint, direction] = actions.get(gesture);
  pose[joint] = Math.min(1, Math.max(0, pose[joint] + direction * amount));
  const shift = (22 * pose.grip).toFixed(1);
  setAttribute($("#left-finger"), "transform", `translate(${shift})`);
  setAttribute($("#right-finger"), "transform", `translate(-${shift})`);
  setAttribute($("#wrist"), "transform", `rotate(${(90 * (pose.wrist - 0.5)).toFixed(1)})`);
}

watch("decision", ({ decision, model, source }) => {
  const seconds = decision && lastEnd !== null ? (decision.end - lastEnd) / source.rate_hz : 0;
  lastEnd = decision?.end ?? null;
  if (seconds > 0 && !model?.brief) {
    move(decision.gesture, (decision.speed * Math.min(seconds, LONGEST_STEP_S)) / TRAVEL_S);
  }
});

watch("movements", ({ movements, model }) => {
  const [latest] = movements;
  if (model?.brief && latest && latest.at_s !== lastTrigger) move(latest.gesture, BRIEF_STEP);
  lastTrigger = latest?.at_s;
  const items = movements.map(({ gesture, at_s }) =>
    element("li", {}, element("span", { class: "quiet" }, clock(at_s)), ` ${gesture}`),
  );
  fill($("#triggers"), items.length ? items : element("li", { class: "quiet" }, "None yet"));
  $("#ignore").disabled = !latest;
});

// The movement is the one that was shown at the click, though another may come before it arrives.
$("#ignore").addEventListener("click", () =>
  send("ignore_movement", { at_s: state.movements[0].at_s }),
);
