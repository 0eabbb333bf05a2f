// The dialog that changes the source.

import { $, $$, onSubmit, setText } from "../dom.js";
import { ask, cancelConnecting } from "../server.js";
import { state } from "../state.js";

const [dialog, form] = [$("#source-dialog"), $("#source-form")];

let connecting = false;

async function connect(source) {
  if (connecting) return;
  connecting = true;
  setText($("#source-status"), "Connecting…");
  const refusal = await ask("connect", { source });
  connecting = false;
  if (refusal) setText($("#source-status"), `✕ ${refusal}`);
  else dialog.close();
}

$("#source-change").addEventListener("click", () => {
  form.elements.source.value = state.source.name;
  setText($("#source-status"), "");
  dialog.showModal();
});
$("#source-cancel").addEventListener("click", () => dialog.close());
dialog.addEventListener("close", () => connecting && cancelConnecting());
onSubmit(form, ({ source }) => connect(source));
for (const button of $$("[data-source]")) {
  button.addEventListener("click", () => connect(button.dataset.source));
}
