// Planning a calibration, following its cues, and taking up an earlier one.

import { Cue } from "../cue.js";
import { $, element, fill, fillCautions, onSubmit, setText, show, valuesOf } from "../dom.js";
import { sendForWearer } from "../frame/wearer.js";
import { send } from "../server.js";
import { Arm } from "../signal/arm.js";
import { byHealth } from "../signal/conditions.js";
import { update, watch } from "../state.js";
import { clock, counted, moment } from "../words.js";

const form = $("#calibrate-form");
const cue = new Cue($("#calibrate-cue"));
new Arm($("#calibrate-arm"), byHealth);

/** The typed names but for rest, for the estimate and the pictures. The server checks them. */
function namesIn(text) {
  const names = text.split(",").map((name) => name.trim());
  return [...new Set(names.filter((name) => name && !/^(rest|0)$/i.test(name)))];
}

const notePlan = () => update({ planned: namesIn(form.elements.gestures.value) });

form.addEventListener("input", notePlan);
onSubmit(form, (values) => sendForWearer("calibrate", values));
notePlan();

let filledFrom = null;
watch("calibration", ({ calibration }) => {
  if (!calibration || calibration.name === filledFrom) return;
  filledFrom = calibration.name;
  const { gestures, repetitions, hold_s, rest_s, wake, ignore, brief, small } = form.elements;
  gestures.value = calibration.gestures.join(", ");
  [wake.value, ignore.value] = [calibration.wake, calibration.ignore.join(", ")];
  [brief.checked, small.checked] = [calibration.brief, calibration.small];
  repetitions.value = calibration.repetitions;
  [hold_s.value, rest_s.value] = [calibration.timing.hold_s, calibration.timing.rest_s];
  notePlan();
});

watch("planned wearer", ({ planned, wearer, source }) => {
  const { repetitions, hold_s, rest_s, brief, wake, ignore } = valuesOf(form);
  const kinds = [
    [planned.length * repetitions, brief ? source.brief_s : Number(hold_s)],
    [namesIn(wake).length * repetitions, source.brief_s],
    [namesIn(ignore).length, source.activity_s],
  ];
  const trials = kinds.reduce((sum, [count]) => sum + count, 0);
  const cued_s = kinds.reduce((sum, [count, each_s]) => sum + count * each_s, 0);
  const length = clock(source.lead_in_s + cued_s + trials * rest_s);
  show(form.elements.hold_s.parentElement, !brief);
  const kept = wearer.known ? ", beside the earlier ones" : "";
  const place = wearer.subject
    ? `It is stored as session ${wearer.new_session} of “${wearer.subject}”${kept}.`
    : "First type the wearer's name at the top.";
  setText(
    $("#calibrate-plan"),
    `${counted(trials, "trial")} in ${length}. The pauses teach rest. ${place}`,
  );
});

watch("wearer rehearsal health link", ({ wearer, rehearsal, health, link, source }) => {
  const cautions = [
    link.wrong_rate,
    source.replayed &&
      "A replayed recording cannot follow cues. Better load a model in the step Use.",
    wearer.caution,
    rehearsal.active && "A rehearsal is on, so the model would learn the altered signal.",
    health?.advice.length && "Not every channel is good. The step Fit says what to do.",
  ];
  fillCautions($("#calibrate-cautions"), cautions);
});

watch("calibrating link", ({ calibrating }) => {
  show($("#calibrate-running"), calibrating);
  show($("#calibrate-idle"), !calibrating);
  if (!calibrating) return;
  const { latest, latest_marked, marked, redo } = calibrating;
  cue.showProtocol(calibrating, redo ? "Redo" : "Trial");
  $("#mark-trial").disabled = latest === null;
  const trial = latest === null ? "a trial" : `this “${latest}”`;
  setText($("#mark-text"), latest_marked ? `Keep ${trial}` : `Redo ${trial}`);
  setText(
    $("#marked"),
    marked
      ? `↻ ${counted(marked, "trial")} will be redone at the end.`
      : "A slip? Mark it, and go on.",
  );
});

$("#mark-trial").addEventListener("click", () => send("mark_trial"));

watch("wearer calibration", ({ wearer, calibration }) => {
  const others = wearer.captures.filter(({ name }) => name !== calibration?.name);
  const title = ({ session, started, complete }) =>
    `Session ${session}, ${moment(started)}, ${complete ? "complete" : "unfinished"}`;
  show($("#earlier"), others.length);
  fill(
    $("#earlier select"),
    others.map((each) => element("option", { value: each.name }, title(each))),
  );
});

onSubmit($("#earlier"), (values) => sendForWearer("take_up", values));
