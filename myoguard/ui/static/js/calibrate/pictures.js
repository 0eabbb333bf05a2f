// Choosing the user's own picture for each gesture.

import { showPicture } from "../cue.js";
import { $, chooseFile, element, fill } from "../dom.js";
import { send, upload } from "../server.js";
import { watch } from "../state.js";

function tile(gesture) {
  const image = element("img", { alt: "" });
  showPicture(image, gesture);
  const choose = () =>
    chooseFile($("#picture-file"), (file) => upload("pictures", file, { gesture }));
  const remove = () => send("remove_picture", { gesture });
  return element(
    "li",
    {},
    element(
      "button",
      { class: "choose", "data-key": gesture, onclick: choose },
      image,
      element("span", {}, gesture),
      image.hidden && element("span", { class: "quiet" }, "Add picture"),
    ),
    !image.hidden &&
      element(
        "button",
        { class: "small", "aria-label": `Remove the picture of ${gesture}`, onclick: remove },
        "Remove",
      ),
  );
}

watch("planned pictures", ({ planned }) => fill($("#pictures"), [...planned, "rest"].map(tile)));
