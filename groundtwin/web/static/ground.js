// The ground now, over the last year, and over the years to come.

import { axis, band, bars, chart, colour, line, valueAxis } from "./charts.js";
import { byId, figure, heading, html, show, svg } from "./dom.js";
import { energy, number, withUnit } from "./format.js";

const RADIUS = 132;
const WALL = 7;
const LEAST_SPREAD_K = 3;
const degrees = (value) => withUnit(number(value, 1), "°C");

/** A half section around one borehole, pipe or duct, with the temperature's profile under it. */
export function showGround({ unit }, { distance_m: distances, ground_c: temperatures, undisturbed_c: restC }) {
  const reach = distances.at(-1);
  const radius = (metres) => WALL + (RADIUS - WALL) * Math.sqrt(metres / reach);
  const spread = Math.max(LEAST_SPREAD_K, ...temperatures.map((value) => Math.abs(value - restC)));
  const fill = (value) =>
    `fill: color-mix(in oklab, var(${value < restC ? "--accent" : "--warm"}) ${Math.round((85 * Math.abs(value - restC)) / spread)}%, var(--soil))`;
  const half = (r, style) => svg("path.ring", { d: `M${-r} 0A${r} ${r} 0 0 1 ${r} 0Z`, style });
  const rings = distances.slice(1).map((metres, at) => half(radius(metres), fill((temperatures[at] + temperatures[at + 1]) / 2)));

  const [low, high] = [Math.min(restC, ...temperatures), Math.max(restC, ...temperatures)];
  const y = (value) => 70 - (42 * (value - low)) / Math.max(high - low, 1);
  const profile = (side) => distances.map((metres, at) => `${side * radius(metres)},${y(temperatures[at])}`).join(" ");
  const marks = distances.filter((metres) => metres === reach || metres === 0.5).flatMap((metres) => [-1, 1].map((side) => [metres, side]));
  show(
    "ground",
    heading("Ground temperature", html("span.note", "The twin's estimate")),
    html("div.figures", figure("At the wall", degrees(temperatures[0])), figure(`${reach} m away`, degrees(temperatures.at(-1))), figure("Undisturbed", degrees(restC))),
    svg(
      "svg.section",
      { viewBox: "-160 -138 320 228", role: "img", "aria-label": `The ground around one ${unit}` },
      rings.toReversed(),
      svg("circle.body", { r: WALL }),
      marks.map(([metres, side]) => svg("text", { x: side * radius(metres), y: 15 }, `${metres} m`)),
      svg("path.rest", { d: `M${-RADIUS} ${y(restC)}H${RADIUS}` }),
      [-1, 1].map((side) => svg("polyline.profile", { points: profile(side) })),
      svg("text", { y: 86 }, `Around one ${unit}. Dashed: undisturbed.`),
    ),
  );
}

export function showEnergy({ days, spf, total, months }) {
  const ofStore = total.into_store_kwh != null;
  byId("energy").hidden = !ofStore && total.heat_pump_heat_kwh == null;
  if (byId("energy").hidden) return;
  const shown = ofStore
    ? [["Heat in", "into_store_kwh", "warm", 1], ["Heat out", "out_of_store_kwh", "accent", -1]]
    : [["Heat", "heat_pump_heat_kwh", "warm", 1], ["Electricity", "compressor_kwh", "slate", -1]];
  show(
    "energy-text",
    heading(ofStore ? "The ground's year" : "The heat pump's year", html("span.note", days > 360 ? "Last 365 days" : `${number(days)} days recorded`)),
    html("div.figures", shown.map(([label, key]) => figure(label, energy(total[key]))), figure("Heat pump SPF", number(spf, 2))),
  );
  const [unit, size] = shown.some(([, key]) => total[key] >= 10000) ? ["MWh", 1000] : ["kWh", 1];
  const x = months.map(({ month }) => `${month}-01`);
  return chart("energy-chart", () => ({
    traces: shown.map(([label, key, shade, sign]) => bars(label, x, months.map((month) => (sign * month[key]) / size), shade)),
    layout: {
      barmode: "relative",
      bargap: 0.3,
      xaxis: axis({ type: "date", dtick: months.length > 6 ? "M3" : "M1", tickformat: "%b", hoverformat: "%B %Y", showgrid: false }),
      yaxis: valueAxis(unit),
    },
  }));
}

export function showOutlook(outlook) {
  byId("outlook").hidden = !outlook;
  if (!outlook) return;
  const column = (key) => outlook.years.map((year) => year[key]);
  show("outlook-text", heading(`${outlook.years.length}-year outlook`), html("p", outlook.summary), html("p.note", outlook.notes.join(" ")));
  const limit = (y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: colour("muted"), width: 1, dash: "dash" } });
  const x = column("year");
  return chart("outlook-chart", () => ({
    traces: [["Warmest outlet", "max", "warm"], ["Coldest outlet", "min", "accent"]].flatMap(([label, key, shade]) => [
      band(x, column(`${key}_low_c`), column(`${key}_high_c`), shade),
      line(label, x, column(`${key}_c`), shade),
    ]),
    layout: {
      xaxis: axis({ showgrid: false, tickformat: "d" }),
      yaxis: valueAxis("°C", { zeroline: false }),
      shapes: Object.values(outlook.limits).filter((value) => value != null).map(limit),
    },
  }));
}
