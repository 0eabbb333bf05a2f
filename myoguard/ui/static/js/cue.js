// The large cue that tells the wearer what to do.

import { $, setAttribute, setBar, setText, setWord, show } from "./dom.js";
import { state } from "./state.js";
import { clock } from "./words.js";

const VERBS = { held: "Hold", brief: "Make once, and relax", activity: "Do as you usually do" };

/** Let an image show the user's picture of a gesture, or hide it if there is none. */
export function showPicture(image, gesture) {
  const name = gesture?.toLowerCase();
  const known = gesture !== null && Object.hasOwn(state.pictures, name);
  if (known) setAttribute(image, "src", `pictures/${state.pictures[name]}`);
  show(image, known);
}

export class Cue {
  constructor(root) {
    root.append($("#cue").content.cloneNode(true));
    this.root = root;
  }

  /** `bar` runs from 0 to 1, and `left` is in seconds. */
  show({ holding, verb, word, next, picture, count, note, bar, left }) {
    const part = (selector) => $(selector, this.root);
    if (state.link.trouble) {
      [holding, verb, word, next, picture] = [false, "", "Wait", "There is no signal.", null];
    }
    this.root.classList.toggle("holding", holding);
    setText(part(".cue-verb"), verb);
    setWord(part(".cue-word"), word);
    setText(part(".cue-next"), next);
    setText(part(".cue-count"), count);
    setText(part(".cue-note"), note);
    setText(part(".cue-left"), `${Math.max(1, Math.ceil(left))} s`);
    setBar(part(".bar i"), bar);
    const resting = word === "Relax" && !holding && Object.hasOwn(state.pictures, "rest");
    showPicture(part("img"), resting ? "rest" : picture);
  }

  /** Show a moment of a guided capture, as `cue_view` of `ui/activities/base.py` describes it. */
  showProtocol(cue, noun) {
    const next = cue.gesture === null ? "Nearly done" : `Next: ${cue.gesture}`;
    this.show({
      holding: cue.holding,
      verb: cue.holding ? VERBS[cue.kind] : "",
      word: cue.holding ? cue.gesture : "Relax",
      next: cue.holding ? "" : next,
      picture: cue.gesture,
      count: `${noun} ${cue.number} of ${cue.count}`,
      note: `${clock(cue.total_left_s)} to go`,
      bar: cue.left_s / cue.length_s,
      left: cue.left_s,
    });
  }
}
