// Numbers, names and codes as text.

/** Why a decision is not accepted, by its `reason`. */
export const REASONS = {
  unsure: "unsure",
  unlike: "unlike the calibration",
  weak: "too weak",
  faults: "too few channels are trusted",
  unfamiliar: "the signal is unfamiliar",
  lost: "no signal",
  asleep: "asleep",
};

export const percent = (share) => `${Math.round(100 * share)}%`;
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const seconds = (value) => (value === null ? "–" : `${value.toFixed(2)} s`);

/** 75 gives "1:15". */
export function clock(total) {
  const whole = Math.round(total);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export const moment = (time) =>
  new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

/** Long names without the start that they all share: "EXG Channel 3" gives "3". */
export function distinct(names, longest) {
  if (names.length < 2 || names.every((name) => name.length <= longest)) return names;
  let shared = names[0].replace(/\d.*/s, "");
  while (!names.every((name) => name.startsWith(shared) && name !== shared) && shared) {
    shared = shared.slice(0, -1);
  }
  return names.map((name) => name.slice(shared.length));
}

/** The first few names, and how many more there are. */
export function listed(names, most = 6) {
  const more = names.length > most ? ` and ${names.length - most} more` : "";
  return names.slice(0, most).join(", ") + more;
}

/** A size of signal. Volts get the prefix that suits. */
export function amplitude(value, unit) {
  const short = (number) => Number(number.toPrecision(3));
  if (unit !== "V" || value >= 1) return `${short(value)} ${unit}`.trim();
  return value >= 1e-3 ? `${short(value * 1e3)} mV` : `${short(value * 1e6)} µV`;
}
