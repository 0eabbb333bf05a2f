// The step Fit: traces, health, remedies and the layout of the electrodes.

import { $, element, fill, setText } from "../dom.js";
import { send } from "../server.js";
import { Arm } from "../signal/arm.js";
import { byHealth } from "../signal/conditions.js";
import { scaleOf } from "../signal/history.js";
import { Traces } from "../signal/traces.js";
import { state, watch } from "../state.js";
import { amplitude, counted } from "../words.js";

const traces = new Traces($("#fit-traces"), byHealth, 16);
new Arm($("#fit-arm"), byHealth);

$("#own-scales").addEventListener("change", ({ target }) => (traces.ownScales = target.checked));

watch("columns", ({ source }) => {
  const span = `last ${Math.round(traces.width * source.column_s)} s`;
  setText($("#scale"), traces.ownScales ? span : `±${amplitude(scaleOf(), source.unit)} · ${span}`);
});

function verdictOf({ health, link }) {
  if (!health && (link.trouble || link.ended)) return ["bad", "✕ No signal"];
  if (link.wrong_rate) return ["bad", "✕ The sampling rate is wrong"];
  if (!health) return ["unknown", "Checking the signal…"];
  const poor = health.channels.filter(({ kinds }) => kinds);
  if (!poor.length && health.channels[0].verdict === "unknown") {
    return ["unknown", "Not yet known. Make a few gestures."];
  }
  if (!poor.length) return ["good", "✓ Every channel is good"];
  const text = `${counted(poor.length, "channel")} to look at`;
  return poor.some(({ verdict }) => verdict === "bad")
    ? ["bad", `✕ ${text}`]
    : ["suspect", `! ${text}`];
}

function hintFor(source) {
  if (source.simulated) return "The simulated arm makes gestures and rests in turn.";
  return "Relax, then make a few gestures. Each trace should be calm, and swell for some.";
}

watch("health link", ({ health, link, source }) => {
  const [look, text] = verdictOf(state);
  $("#fit-verdict").className = look;
  setText($("#fit-verdict"), text);
  const advice = [link.wrong_rate, ...(health?.advice ?? []), ...link.warnings].filter(Boolean);
  const lines = advice.map((line) => element("li", { class: "remark" }, line));
  const hint = element("li", { class: "quiet" }, hintFor(source));
  fill($("#fit-advice"), lines.length ? lines : hint);
});

function layoutName(layout) {
  if (layout === "ring") return "One ring round the arm";
  if (layout === "none") return "In no order";
  const [kind, rows, columns] = layout.split(/[:x]/);
  return kind === "rings" ? `${rows} rings of ${columns}` : `A grid of ${rows} by ${columns}`;
}

watch("source layout", ({ source, layout }) => {
  fill(
    $("#layout"),
    source.layouts.map((value) => element("option", { value }, layoutName(value))),
  );
  $("#layout").value = layout;
});

$("#layout").addEventListener("change", async ({ target }) => {
  if (await send("layout", { name: target.value })) target.value = state.layout;
});
