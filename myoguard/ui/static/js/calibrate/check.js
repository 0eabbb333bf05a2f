// Training, and what the held-out repetitions show.

import { $, element, fill, setText, show } from "../dom.js";
import { send } from "../server.js";
import { watch } from "../state.js";
import { counted, percent } from "../words.js";
import { missingTrials } from "./trials.js";

const MOST_ACROSS = 6; // more gestures have their names upright, so that the table fits
const NOTABLE = 0.05; // a share of confusions that stands out in the table

/** A look, a title and an explanation. */
function summaryOf({ calibration, check, busy }) {
  if (busy.includes("Training")) {
    return ["unknown", "Training…", "This takes a few seconds, and longer the very first time."];
  }
  if (!check && missingTrials(calibration).length) {
    return [
      "suspect",
      "! Stopped early",
      "What was recorded is stored. Go on from there, or train on it as it is.",
    ];
  }
  if (!check) return ["unknown", "Not trained", ""];
  if (!check.folds) {
    return [
      "good",
      "✓ Trained",
      "With two or more repetitions, the page could also show which gestures are confused.",
    ];
  }
  if (!check.rows) {
    return [
      "unknown",
      "Trained. Checking…",
      `Held-out repetition ${Math.min(check.done + 1, check.folds)} of ${check.folds}. The model can be used meanwhile.`,
    ];
  }
  const method = `${percent(check.accuracy)} right. Each repetition was judged by a model trained without it.`;
  return check.advice.length
    ? ["suspect", `! ${counted(check.advice.length, "gesture")} to improve`, method]
    : ["good", "✓ The gestures are distinct", method];
}

function adviceItem({ problem, remedy, redo }, index, all) {
  const said = !redo && all.slice(0, index).some((earlier) => earlier.remedy === remedy);
  const again = () => send("redo", { trials: [redo] });
  return element(
    "li",
    { class: "remark" },
    element("span", {}, element("strong", {}, problem), said ? " As above." : ` ${remedy}`),
    redo && element("button", { class: "small", onclick: again }, "Redo"),
  );
}

function cell(share, right, good) {
  if (right) return element("td", { class: share >= good ? "good" : "suspect" }, percent(share));
  if (share >= NOTABLE) return element("td", { class: "bad" }, element("span", {}, "✕ "), percent(share));
  return element("td", {}, share >= 0.005 ? percent(share) : "·");
}

function confusionTable({ gestures, rows, good }) {
  const head = ["Made ↓", ...gestures].map((text) => element("th", { scope: "col" }, text));
  const body = rows.map(({ gesture, shares }) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, gesture),
      shares.map((share, column) => cell(share, gestures[column] === gesture, good)),
    ),
  );
  const caption = element("caption", {}, "Each row shows what that gesture was taken for.");
  return [caption, element("thead", {}, element("tr", {}, head)), element("tbody", {}, body)];
}

watch("calibration check busy remarks", (state) => {
  const { calibration, check, busy, remarks } = state;
  if (!calibration) return;
  const [look, title, text] = summaryOf(state);
  $("#check-title").className = look;
  setText($("#check-title"), title);
  setText($("#check-text"), text);
  show($("#train"), !check && !busy.length);
  show($("#go-use"), check);
  const remarkItems = remarks.map((remark) => element("li", { class: "remark" }, remark));
  fill($("#check-advice"), (check?.advice ?? []).map(adviceItem), remarkItems);
  $("#confusion").classList.toggle("many", check?.gestures?.length > MOST_ACROSS);
  fill($("#confusion"), check?.rows ? confusionTable(check) : []);
});

$("#train").addEventListener("click", () => send("train"));
