// Talking to the server: frames come over a WebSocket, and commands go as requests.

import { addColumns, startHistory } from "./signal/history.js";
import { state, update } from "./state.js";

const RETRY_MS = 1500;
const SERVER_STOPPED = 1012; // the close code with which uvicorn shuts down

export function listen() {
  const socket = new WebSocket(new URL("stream", location.href).href.replace(/^http/, "ws"));
  let first = true;
  socket.onmessage = ({ data }) => {
    try {
      const { changed, traces } = JSON.parse(data);
      if (changed.source) startHistory(changed.source.channels.length);
      if (traces) changed.columns = addColumns(traces);
      update(first ? { ...state, ...changed, offline: false } : changed);
      first = false;
    } finally {
      socket.send("next");
    }
  };
  socket.onclose = ({ code }) => {
    update({ offline: true, decision: null });
    if (code !== SERVER_STOPPED) setTimeout(listen, RETRY_MS);
  };
}

let queue = Promise.resolve(null);
let waiting = 0;

/** Requests go in order. One that waits behind a refused one is dropped, as it may rely on it. */
function post(address, body) {
  const behindAnother = waiting++ > 0;
  queue = queue.then(async (earlier) => {
    const refusal = (behindAnother && earlier) || (await answerTo(address, body));
    waiting--;
    return refusal;
  });
  return queue;
}

async function answerTo(address, body) {
  try {
    return (await (await fetch(address, { method: "POST", body })).json()).error;
  } catch {
    return "myoguard did not answer. Look at the terminal in which it was started.";
  }
}

/** Resolves to why the command was refused, or to null. The caller shows that. */
export function ask(command, values = {}) {
  return post(`commands/${command}`, JSON.stringify(values));
}

/** It overtakes the command `connect`. */
export const cancelConnecting = () => answerTo("cancel-connecting");

/** As `ask`, but a refusal is shown as a notice. */
export async function send(command, values) {
  return shown(await ask(command, values));
}

export async function upload(address, file, labels = {}) {
  update({ uploading: true });
  const query = new URLSearchParams({ ...labels, file: file.name });
  const refusal = await post(`${address}?${query}`, file);
  update({ uploading: false });
  return shown(refusal);
}

function shown(refusal) {
  update({ refusal });
  return refusal;
}
