// Scrolling traces, a lane for each channel. A lane's picture is shifted, and only its end drawn.

import { element, fill, setAttribute, setText } from "../dom.js";
import { state, watch } from "../state.js";
import { distinct } from "../words.js";
import { KEPT_COLUMNS, high, history, low, scaleOf } from "./history.js";

const HEIGHT = 48; // of a canvas; the style sheet stretches it
const INK = "#14507d";
const GAP = "#d5dbe1";
const LONGEST_NAME = 9;
const SHORT_NAME = 5;
const NARROWEST_PX = 120;
const ROOMY_PX = 420; // a narrower lane shows less time, and a sign without its word

class Lane {
  constructor(name, label, channel) {
    this.channel = channel;
    this.canvas = element("canvas", { height: HEIGHT, "aria-hidden": "true" });
    this.pen = this.canvas.getContext("2d");
    [this.sign, this.word] = [element("span"), element("span", { class: "word" })];
    this.root = element(
      "div",
      {},
      element("span", { class: "name", title: name }, label),
      element("div", { class: "plot" }, this.canvas),
      element("span", { class: "condition" }, this.sign, " ", this.word),
    );
    this.drawn = { count: -Infinity };
  }

  setCondition({ look, sign, word }) {
    setAttribute(this.root, "class", `lane ${look}`);
    setAttribute(this.root, "title", word);
    setText(this.sign, sign);
    setText(this.word, word);
  }

  draw(width, scale) {
    const { pen, canvas, channel, drawn } = this;
    const moved = Math.abs(history.centres[channel] - drawn.centre) > scale / 10;
    let fresh = history.count - drawn.count;
    if (fresh >= width || moved || scale !== drawn.scale || width !== canvas.width) {
      canvas.width = fresh = width; // which also clears it
      Object.assign(drawn, { scale, centre: history.centres[channel] });
    } else if (fresh) {
      pen.globalCompositeOperation = "copy";
      pen.drawImage(canvas, -fresh, 0);
      pen.globalCompositeOperation = "source-over";
    }
    const y = (value) =>
      Math.min(HEIGHT - 1, Math.max(0, (HEIGHT / 2) * (1 - (value - drawn.centre) / scale)));
    for (let column = Math.max(0, history.count - fresh); column < history.count; column++) {
      const [x, bottom, top] = [
        width - history.count + column,
        low(column, channel),
        high(column, channel),
      ];
      const lost = Number.isNaN(top);
      pen.fillStyle = lost ? GAP : INK;
      if (lost) pen.fillRect(x, 0, 1, HEIGHT);
      else pen.fillRect(x, y(top), 1, Math.max(1.5, y(bottom) - y(top)));
    }
    drawn.count = history.count;
  }
}

export class Traces {
  /** `conditionsOf` is one of conditions.js. Over `mostRows` channels go in several columns. */
  constructor(root, conditionsOf, mostRows) {
    Object.assign(this, { root, conditionsOf, mostRows, lanes: [], ownScales: false, width: 0 });
    watch("source", ({ source }) => this.build(source.channels));
    watch("link health decision", () => this.showConditions());
    watch("columns", () => this.draw());
    new ResizeObserver(() => this.arrange()).observe(root);
  }

  build(names) {
    const labels = distinct(names, SHORT_NAME);
    const letters = Math.min(LONGEST_NAME, Math.max(...labels.map((label) => label.length)));
    this.lanes = names.map((name, channel) => new Lane(name, labels[channel], channel));
    this.root.style.setProperty("--name-width", `${letters + 0.3}ch`);
    fill(
      this.root,
      this.lanes.map((lane) => lane.root),
    );
    this.arrange();
  }

  /** `width` is how many columns of the history a lane shows; 0 while the traces are hidden. */
  arrange() {
    const [count, pixels] = [this.lanes.length, this.root.clientWidth];
    const columns = Math.max(
      1,
      Math.min(Math.ceil(count / this.mostRows), Math.floor(pixels / NARROWEST_PX)),
    );
    const crowded = pixels / columns < ROOMY_PX;
    this.root.style.setProperty("--columns", columns);
    this.root.style.setProperty("--rows", Math.ceil(count / columns) || 1);
    this.root.classList.toggle("crowded", crowded);
    this.width = pixels && count ? KEPT_COLUMNS / (crowded ? 2 : 1) : 0;
    this.showConditions();
    this.draw();
  }

  showConditions() {
    if (!this.width) return;
    this.conditionsOf(state).forEach((each, channel) => this.lanes[channel].setCondition(each));
  }

  draw() {
    if (!this.width || document.hidden) return;
    const shared = scaleOf();
    for (const lane of this.lanes)
      lane.draw(this.width, this.ownScales ? scaleOf(lane.channel) : shared);
  }
}
