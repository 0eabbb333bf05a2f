// The result of a Motion Test.

import { $, element, fill, setText, show } from "../dom.js";
import { watch } from "../state.js";
import { moment, percent, seconds } from "../words.js";

function figure(name, value) {
  return element("div", {}, element("dt", {}, name), element("dd", {}, value));
}

function row({ gesture, prompts, completed, selection_s, completion_s }) {
  const count = prompts ? `${completed === prompts ? "✓" : "!"} ${completed} of ${prompts}` : "–";
  const cells = [count, seconds(selection_s), seconds(completion_s)];
  return element(
    "tr",
    {},
    element("th", { scope: "row" }, gesture),
    cells.map((text) => element("td", {}, text)),
  );
}

watch("shownTest", ({ tests, shownTest }) => {
  const results = tests[shownTest];
  show($("#results"), results);
  if (!results) return;
  const { all, gestures, planned, rules, recording } = results;
  setText($("#results h2"), `Result of ${moment(results.started)}`);
  show($("#results-simulated"), results.simulated);
  fill(
    $("#figures"),
    figure("Completion rate", percent(all.completed / all.prompts)),
    figure("Selection time", seconds(all.selection_s)),
    figure("Completion time", seconds(all.completion_s)),
  );
  const head = ["", "Completed", "Selection", "Completion"].map((text) =>
    element("th", { scope: "col" }, text),
  );
  fill(
    $("#results-table"),
    element("thead", {}, element("tr", {}, head)),
    element("tbody", {}, gestures.map(row)),
  );
  const notes = [
    all.prompts < planned && `Stopped after ${all.prompts} of ${planned} prompts.`,
    "Times are means, from the start of the movement to its first right decision,",
    `and to ${Number(rules.needed_s.toFixed(3))} s of right decisions. The limit was ${rules.limit_s} s.`,
    recording ? `Stored as ${recording}.` : "The store could not take it.",
  ];
  setText($("#results-note"), notes.filter(Boolean).join(" "));
});
