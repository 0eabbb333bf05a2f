// The names under which everything is stored.

import { $, element, fill } from "../dom.js";
import { send } from "../server.js";
import { state, watch } from "../state.js";

const [subject, dataset] = [$("#subject"), $("#dataset")];

let typed = false; // the fields hold names that the server has not taken
let pressing = false;

function showNames(spared) {
  if (subject !== spared) subject.value = state.wearer.named;
  if (dataset !== spared) dataset.value = state.wearer.dataset;
}

watch("wearer", ({ wearer }) => {
  if (!typed) showNames(document.activeElement); // the user may be typing there
  subject.placeholder = wearer.named ? "" : wearer.subject || "name or code";
  dataset.title = `In the store ${wearer.store}`;
  fill(
    $("#subjects"),
    wearer.subjects.map((value) => element("option", { value })),
  );
});

/** Resolves to why the typed names were refused, or to null. Refused ones stay in their fields. */
export async function sendNames() {
  if (!typed) return null;
  typed = false;
  const refusal = await send("wearer", { subject: subject.value, dataset: dataset.value });
  typed ||= Boolean(refusal);
  return refusal;
}

// Another wearer rearranges the page, so a click that leaves the field must be over first.
addEventListener("pointerdown", () => (pressing = true), true);
for (const end of ["pointerup", "pointercancel"]) {
  addEventListener(end, () => (pressing = false), true);
}
$("#wearer").addEventListener("input", () => (typed = true));
$("#wearer").addEventListener("change", function afterPress() {
  if (pressing) setTimeout(afterPress, 50);
  else setTimeout(sendNames);
});

/** Send a command for the wearer in the fields. Without a good name, the cursor goes there. */
export async function sendForWearer(command, values) {
  if (await sendNames()) subject.focus();
  else if ((await send(command, values)) && !state.wearer.subject) subject.focus();
}
