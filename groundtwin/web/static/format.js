// Numbers and times as an operator reads them, in the plant's time zone.

import { html } from "./dom.js";

export const NONE = "–";

const EPOCH_FROM_S = 1e9;

let signals = {};
let clock;

export function usePlant(plant) {
  signals = plant.signals;
  const two = "2-digit";
  const fields = { year: "numeric", month: two, day: two, hour: two, minute: two, second: two, hourCycle: "h23" };
  clock = new Intl.DateTimeFormat("sv-SE", { ...fields, timeZone: plant.time_zone });
}

/** "2025-01-31 06:00:00", which is also what plotly takes as a time without a zone. */
export const localTime = (time) => clock.format(new Date(time));

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1).replaceAll("_", " ");

export const signal = (name) => (Object.hasOwn(signals, name) ? signals[name] : { label: capital(name), unit: "" });

const formats = [0, 1, 2].map((digits) => {
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
  return new Intl.NumberFormat("en-GB", options);
});

export function number(value, digits = Math.abs(value) >= 100 || Math.abs(value) < 0.005 ? 0 : Math.abs(value) >= 1 ? 1 : 2) {
  return value == null ? NONE : formats[digits].format(value).replace("-", "−");
}

export const withUnit = (text, unit) => (unit && text !== NONE ? `${text}\u00a0${unit}` : text);

export const energy = (kwh) => (Math.abs(kwh) >= 1000 ? withUnit(number(kwh / 1000), "MWh") : withUnit(number(kwh), "kWh"));

export function amount(name, value) {
  const { unit, words, discrete, rough } = signal(name);
  if (value == null) return NONE;
  if (words?.[value]) return words[value];
  if (name === "compressor_load") return withUnit(number(100 * value, 0), "%");
  if (name === "plant_time_s" && value > EPOCH_FROM_S) return localTime(1000 * value).slice(11);
  if (unit === "kWh" && rough) return energy(value);
  return withUnit(number(value, unit === "°C" ? 1 : discrete || Number.isInteger(value) ? 0 : undefined), unit);
}

export function duration(seconds) {
  if (seconds >= 172800) return `${Math.round(seconds / 86400)} days`;
  if (seconds >= 7200) return `${Math.round(seconds / 3600)} h`;
  return seconds >= 120 ? `${Math.round(seconds / 60)} min` : `${Math.ceil(seconds)} s`;
}

/** A live value. Stale, bad and estimated ones differ in words and shape, not in colour alone. */
export function live(state, name, text = (value) => amount(name, value)) {
  const reading = state.readings[name];
  const mark = (kind, shown, title) => html("span.value", { class: kind, title, "data-signal": name }, shown);
  if (!reading) return state.twin[name] == null ? null : mark("estimated", `≈\u00a0${text(state.twin[name])}`, "The twin's estimate");
  if (reading.quality === "good") return mark("good", text(reading.value));
  const why = `${capital(reading.quality)} reading. ${reading.problem}`;
  if (reading.estimate == null) return mark(reading.quality, reading.quality, why);
  return mark(`estimated ${reading.quality}`, `≈\u00a0${text(reading.estimate)}`, `${why} This is the twin's estimate.`);
}
