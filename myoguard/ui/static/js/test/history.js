// The wearer's Motion Tests over time. Choosing one shows its result.

import { $, element, fill, shape, show } from "../dom.js";
import { update, watch } from "../state.js";
import { moment, percent, seconds } from "../words.js";

const [WIDTH, HEIGHT, LEFT, EDGE] = [260, 90, 52, 12];

const rateOf = ({ all }) => all.completed / all.prompts;

/** A line through one value for each test, from 0 to `top`. A value may be null. */
function plot(title, values, top, asText) {
  const x = (at) => LEFT + EDGE + ((WIDTH - LEFT - 2 * EDGE) * at) / (values.length - 1);
  const y = (value) => HEIGHT - EDGE - ((HEIGHT - 2 * EDGE) * value) / top;
  const points = values.flatMap((value, at) => (value === null ? [] : [[x(at), y(value)]]));
  const drawing = shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${title} of each test` },
    [0, top].flatMap((value) => [
      shape("path", { class: "rule", d: `M ${LEFT} ${y(value)} H ${WIDTH}` }),
      shape("text", { x: LEFT - 5, y: y(value) }, asText(value)),
    ]),
    shape("polyline", { points: points.join(" ") }),
    points.map(([cx, cy]) => shape("circle", { cx, cy, r: 3.5 })),
  );
  return element("figure", {}, element("figcaption", {}, title), drawing);
}

watch("tests", ({ tests }) => {
  update({ shownTest: tests.length - 1 });
  show($("#history"), tests.length > 1);
  if (tests.length < 2) return;
  const times = tests.map(({ all }) => all.completion_s);
  fill(
    $("#history-plots"),
    plot("Completion rate", tests.map(rateOf), 1, percent),
    plot("Completion time", times, Math.ceil(Math.max(1, ...times)), seconds),
  );
  const options = tests.map((test, value) => {
    const facts = [moment(test.started), percent(rateOf(test)), test.simulated && "simulated"];
    return element("option", { value }, facts.filter(Boolean).join(" · "));
  });
  fill($("#history select"), options.reverse());
});

$("#history select").addEventListener("change", ({ target }) =>
  update({ shownTest: Number(target.value) }),
);
