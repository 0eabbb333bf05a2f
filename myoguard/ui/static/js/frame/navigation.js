// Which step is shown, where the keyboard's focus goes, and the keys that work everywhere.

import { $, $$, setAttribute, show } from "../dom.js";
import { send } from "../server.js";
import { state, update, watch } from "../state.js";

const STEPS = ["fit", "calibrate", "use", "test"];
const STEP_OF_ACTIVITY = { calibrating: "calibrate", adapting: "use", testing: "test" };

const runningActivity = () => Object.keys(STEP_OF_ACTIVITY).find((name) => state[name]);

function followAddress() {
  const asked = location.hash.slice(1);
  update({ step: STEPS.includes(asked) ? asked : STEPS[0] });
}

/** When what had the focus has gone from the screen, the keyboard goes on from the step's top. */
function rescueFocus() {
  const focused = document.activeElement;
  if (focused === document.body || !focused.checkVisibility()) {
    $(`#step-${state.step}`).focus({ preventScroll: true });
  }
}

let shownStep = null;
watch("step", ({ step }) => {
  for (const each of STEPS) {
    show($(`#step-${each}`), each === step);
    setAttribute($(`nav a[href="#${each}"]`), "aria-current", each === step ? "step" : null);
  }
  document.title = `${$(`#step-${step}`).ariaLabel} · myoguard`;
  if (shownStep && shownStep !== step) rescueFocus();
  shownStep = step;
});

// Every tab goes to the cues when they begin, and so does one that is opened meanwhile.
let followed;
watch("calibrating adapting testing", () => {
  const activity = runningActivity();
  if (activity === followed) return;
  followed = activity;
  if (activity) location.hash = STEP_OF_ACTIVITY[activity];
  scrollTo(0, 0);
  requestAnimationFrame(rescueFocus);
});

for (const button of $$("[data-stop]")) {
  button.addEventListener("click", ({ detail }) => {
    // The second click of a double click finds this button where the starting one was.
    if (detail < 2) send("stop", { activity: button.dataset.stop });
  });
}

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat || $("dialog[open]")) return;
  const typing = event.target.matches("input:not([type=checkbox]), select:not(#layout)");
  if (event.key === "Escape") {
    const activity = runningActivity();
    if (activity && STEP_OF_ACTIVITY[activity] === state.step) send("stop", { activity });
    else if (!$("#notice").hidden) $("#dismiss").click();
  } else if (!typing && STEPS[event.key - 1]) {
    event.preventDefault(); // or the list of layouts takes 2 for "2 rings"
    location.hash = STEPS[event.key - 1];
  } else if (!typing && event.key.toLowerCase() === "r" && state.calibrating) {
    send("mark_trial");
  }
});

addEventListener("hashchange", followAddress);
followAddress();
