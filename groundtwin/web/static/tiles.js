// The four key figures, each with its last day as a small line.

import { request } from "./api.js";
import { html, svg } from "./dom.js";
import { amount, live, signal } from "./format.js";

const POINTS = 72;
let lastDay = { time_s: [], series: {} };

/** Those of a ground store where the plant has them, and otherwise its first readings. */
function chosen(state) {
  const heatKw = state.readings.store_heat_kw?.value ?? state.twin.store_heat_kw;
  const known = [
    ["Outdoors", "outdoor_c"],
    [state.twin.store_flushed === 0 ? "Outlet, with no flow" : "Ground outlet", "store_outlet_c"],
    heatKw < 0 ? ["From the ground", "store_heat_kw", -1] : ["Into the ground", "store_heat_kw"],
    ["Compressor power", "compressor_power_kw"],
  ].filter(([, name]) => live(state, name));
  const others = Object.keys(state.readings).filter((name) => !known.some(([, shown]) => shown === name));
  return [...known, ...others.sort().map((name) => [signal(name).label, name])].slice(0, 4);
}

function sparkline(name, sign) {
  const { time_s: times, series } = lastDay;
  const values = series[name]?.mean ?? [];
  const present = values.filter((value) => value != null);
  const [low, high] = [Math.min(...present), Math.max(...present)];
  const span = Math.max(high - low, signal(name).unit === "°C" ? 1 : Math.abs(high) / 10) || 1; // noise must not look like a swing
  const point = (value, at) => `${(100 * (times[at] - times[0])) / (times.at(-1) - times[0])} ${10 - (18 * sign * (value - (low + high) / 2)) / span}`;
  const steps = values.map((value, at) => (value == null ? "" : `${values[at - 1] == null ? "M" : "L"}${point(value, at)}`));
  return svg("svg.spark", { viewBox: "0 0 100 20", preserveAspectRatio: "none", "aria-hidden": "true" }, svg("title", "The last 24 hours"), present.length > 1 && svg("path", { d: steps.join("") }));
}

export const tiles = (state) =>
  chosen(state).map(([label, name, sign = 1]) =>
    html("div.tile", html("span.note", label), html("strong", live(state, name, (value) => amount(name, sign * value))), sparkline(name, sign)),
  );

export async function refreshTiles(state) {
  const query = new URLSearchParams(chosen(state).map(([, name]) => ["signal", name]));
  lastDay = await request(`history?${query}&points=${POINTS}`);
}
