// The server's state, in the parts that `ui/api/view.py` names, and a few of this tab's own.

export const state = {
  step: "fit",
  offline: false,
  uploading: false,
  columns: 0, // of traces, so far
  planned: [], // the movements that are typed into the calibration's form
  shownTest: -1, // the place in `tests` of the result on the screen
  refusal: null, // why this tab's last command was refused
};

const watchers = [];

/** Call `show(state)` whenever one of the parts, named with spaces between, has changed. */
export function watch(parts, show) {
  watchers.push({ parts: parts.split(" "), show });
}

/** Take in changed parts. Nothing is shown until the server's first frame has come. */
export function update(changed) {
  Object.assign(state, changed);
  if (!state.source) return;
  for (const { parts, show } of watchers) {
    if (parts.some((part) => part in changed)) show(state);
  }
}
