// Where each electrode is drawn, for each kind of layout.
//
// A drawing has a `box`, a `backdrop` and `electrodes`. Each electrode has its `parts`, among them
// a `sign`, and `setLevel(share)`, which shows how active it is.

import { setAttribute, shape } from "../dom.js";

const LONGEST_LABEL = 3;
const MOST_LABELLED = 12; // of a longer row, only some electrodes are labelled, in larger type

export function drawingOf(layout, names) {
  const short = names.every((name) => name.length <= LONGEST_LABEL);
  const labels = names.map((name, channel) => (short ? name : String(channel + 1)));
  if (layout === "ring") return ring(labels);
  const [kind, size] = layout.split(":");
  const columns = size ? Number(size.split("x")[1]) : Math.ceil(Math.sqrt(names.length));
  return patch(labels, columns, kind);
}

const text = (x, y, size, words, look = null) =>
  shape("text", { x, y, "font-size": size, class: look }, words);

/** A cut through the forearm, with the first electrode at the top and the others clockwise. */
function ring(labels) {
  const [skin, count] = [140, labels.length];
  const pad = Math.min(24, (0.9 * Math.PI * 150) / count);
  const roomy = pad > 14; // otherwise labels stand outside, and only some of them
  const electrodes = labels.map((label, channel) => {
    const degrees = (360 * channel) / count;
    const angle = (degrees * Math.PI) / 180;
    const at = (radius) => [radius * Math.sin(angle), -radius * Math.cos(angle)];
    const [cx, cy] = at(150);
    const width = Math.min(20, (2 * Math.PI * 60) / count);
    const level = shape("rect", {
      class: "level",
      x: -width / 2,
      y: pad - 152,
      width,
      rx: 3,
      transform: `rotate(${degrees})`,
    });
    const sign = text(...at(roomy ? 150 - pad - 22 : 122), 34, "", "sign");
    const spare = channel % Math.ceil(count / 8) ? "spare" : null;
    const name = roomy
      ? text(cx, cy, 1.1 * pad, label, "label")
      : text(...at(176), 21, label, spare);
    return {
      parts: [level, shape("circle", { class: "pad", cx, cy, r: pad }), name, sign],
      sign,
      setLevel: (share) => setAttribute(level, "height", (4 + 66 * share).toFixed()),
    };
  });
  const backdrop = [
    shape("circle", { class: "skin", r: skin }),
    shape("circle", { class: "strap", r: 148 }),
    text(0, -10, 17, "forearm,", "caption"),
    text(0, 12, 17, "cut across", "caption"),
  ];
  const reach = roomy ? 178 : 192;
  return { box: `${-reach} ${-reach} ${2 * reach} ${2 * reach}`, backdrop, electrodes };
}

/** Rows of electrodes on a forearm that points up. Rows that go round it are drawn unrolled. */
function patch(labels, columns, kind) {
  const rows = Math.ceil(labels.length / columns);
  const every = columns > MOST_LABELLED ? Math.ceil(columns / 8) : 1;
  const [across, down] = [40, every > 1 ? 44 + 30 * every : columns > 2 * rows ? 62 : 44];
  const [width, height] = [columns * across, rows * down];
  const electrodes = labels.map((label, channel) => {
    const [cx, cy] = [
      ((channel % columns) + 0.5) * across,
      (Math.floor(channel / columns) + 0.5) * down,
    ];
    const level = shape("circle", { class: "level", cx, cy, r: 17 });
    const sign = text(cx, cy - down / 2, down / 2, "", "sign");
    const spare = (channel % columns) % every ? "spare" : null;
    const name =
      every > 1
        ? text(cx, cy + 20 + 9 * every, 17 * every, label, spare)
        : text(cx, cy, 21, label, "label");
    return {
      parts: [shape("circle", { class: "pad", cx, cy, r: 18 }), level, name, sign],
      sign,
      setLevel: (share) => setAttribute(level, "fill-opacity", share.toFixed(1)),
    };
  });
  const outline = `M 15 -60 Q -8 -30 -12 0 L -20 ${height + 45} H ${width + 20} L ${width + 12} 0 Q ${width + 8} -30 ${width - 15} -60 Z`;
  const straps = Array.from({ length: kind === "rings" ? rows : 0 }, (_, row) =>
    shape("path", { class: "strap", d: `M -22 ${(row + 0.5) * down} H ${width + 22}` }),
  );
  const onArm = [
    shape("path", { class: "skin", d: outline }),
    ...straps,
    text(
      width / 2,
      -34,
      Math.max(17, width / 24),
      kind === "rings" ? "forearm, unrolled" : "forearm",
      "caption",
    ),
  ];
  const box = `-26 -64 ${width + 52} ${height + 112}`;
  return { box, backdrop: kind === "none" ? [] : onArm, electrodes };
}
