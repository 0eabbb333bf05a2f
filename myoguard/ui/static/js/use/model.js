// Saving, loading and choosing the model, recording its use, and what is shown without one.

import { $, $$, chooseFile, element, fill, setText, show } from "../dom.js";
import { sendForWearer, sendNames } from "../frame/wearer.js";
import { send, upload } from "../server.js";
import { state, watch } from "../state.js";
import { moment } from "../words.js";

for (const card of $$(".needs-model")) card.append($("#needs-model").content.cloneNode(true));
for (const button of $$("[data-load-model]")) {
  button.addEventListener("click", () =>
    chooseFile($("#model-file"), async (file) => (await sendNames()) || upload("model", file)),
  );
}

function lackOf({ model, busy, uploading }) {
  if (uploading && !model) return ["Loading…", "This takes longer the very first time."];
  if (model) return model.misfit && ["The model does not suit this source", model.misfit];
  if (busy.includes("Training")) return ["Training…", "The model will be here in a moment."];
  return ["There is no model yet", "A calibration takes a minute or two, and ends with one."];
}

watch("model busy uploading", (state) => {
  const lack = lackOf(state);
  for (const card of $$(".needs-model")) {
    show(card, lack);
    setText($("h2", card), lack ? lack[0] : "");
    setText($("p", card), lack ? lack[1] : "");
  }
});

watch("model", ({ model }) => {
  if (!model) return;
  const facts = [`${model.description}.`, !model.name && "Not in the store.", model.cannot_adapt];
  setText($("#model-facts"), facts.filter(Boolean).join(" "));
  $("#save").download = model.file_name;
  show($("#export"), !model.cannot_export);
});

watch("model wearer", ({ model, wearer }) => {
  const others = wearer.models.filter(({ name }) => name !== model?.name);
  for (const list of $$(".go-back")) {
    show(list, others.length);
    fill(
      list,
      element("option", { value: "" }, "Go back to another model…"),
      others.map(({ name, origin, created }) =>
        element("option", { value: name }, `${moment(created)}: ${origin}`),
      ),
    );
  }
});

for (const list of $$(".go-back")) {
  list.addEventListener("change", async () => {
    await send("go_back", { model: list.value });
    list.value = "";
  });
}

watch("recording", ({ recording }) =>
  setText($("#record"), recording ? "■ Stop recording" : "● Record this use"),
);

$("#record").addEventListener("click", () => {
  if (state.recording) send("stop", { activity: "recording" });
  else sendForWearer("record");
});
