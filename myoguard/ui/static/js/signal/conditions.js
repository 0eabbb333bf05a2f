// How each channel is doing: a look (a class of base.css), a sign and a word.

const SIGNS = { good: "✓", suspect: "!", bad: "✕", unknown: "·" };
const WORDS = { unknown: "not yet known" };

const condition = (look, word) => ({ look, sign: SIGNS[look], word });
const unknown = ({ source, link }, word) =>
  source.channels.map(() => condition("unknown", link.trouble || link.ended ? "no signal" : word));

/** By the quality check, which needs no model. */
export function byHealth(state) {
  if (!state.health) return unknown(state, "checking");
  return state.health.channels.map(({ verdict, kinds }) =>
    condition(verdict, kinds ? `${verdict}: ${kinds}` : (WORDS[verdict] ?? verdict)),
  );
}

/** By the decoder's latest decision. */
export function byTrust(state) {
  if (!state.decision) return unknown(state, "waiting");
  return state.source.channels.map((_, channel) =>
    state.decision.distrusted.includes(channel)
      ? condition("bad", "distrusted")
      : condition("good", "trusted"),
  );
}
