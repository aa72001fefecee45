// plotly in the page's colours. Its script is large, so it loads after the live values are on screen.

import { byId, html, show } from "./dom.js";

let loading;
const drawn = new Map();

function plotly() {
  return (loading ??= new Promise((resolve, reject) => {
    const script = html("script", { src: "static/plotly/plotly.min.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      loading = undefined;
      reject(new Error("The plotting script did not load."));
    };
    document.head.append(script);
  }));
}

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** plotly reads some HTML in its labels, and %{...} in its templates. */
export const plain = (text) => text.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);

export const line = (name, x, y, shade, more = {}) => ({
  name: plain(name),
  key: [name, shade, more.line?.dash ?? "solid"],
  x,
  y,
  mode: y.filter((value) => value != null).length > 1 ? "lines" : "markers",
  ...more,
  line: { color: colour(shade), width: 1.8, ...more.line },
});

export const bars = (name, x, y, shade) => ({ type: "bar", name: plain(name), key: [name, shade, "block"], x, y, marker: { color: colour(shade) } });

/** One closed shape for each unbroken stretch, since plotly would fill across a gap. */
export function band(x, low, high, shade, opacity = 0.16) {
  const shape = { x: [], y: [] };
  let stretch = [];
  for (let at = 0; at <= x.length; at++) {
    if (low[at] != null && high[at] != null) stretch.push(at);
    else if (stretch.length) {
      const back = stretch.toReversed();
      shape.x.push(...[...stretch, ...back].map((i) => x[i]), null);
      shape.y.push(...stretch.map((i) => high[i]), ...back.map((i) => low[i]), null);
      stretch = [];
    }
  }
  return { ...shape, mode: "none", fill: "toself", fillcolor: colour(shade), opacity, hoverinfo: "skip" };
}

export const axis = (more = {}) => ({
  gridcolor: colour("rule"),
  linecolor: colour("rule"),
  zerolinecolor: colour("idle"),
  automargin: true,
  fixedrange: true,
  ticks: "",
  tickangle: 0,
  ticklabelstandoff: 6,
  ...more,
});

// By the time between ticks. plotly's own dates are long enough to collide on a phone.
const TIME_FORMATS = [[59e3, "%H:%M:%S"], [86e6, "%H:%M\n%-d %b"], [20 * 86.4e6, "%-d %b\n%Y"], ["M6", "%b\n%Y"], [null, "%Y"]];

export const timeAxis = (more = {}) => {
  const tickformatstops = TIME_FORMATS.map(([most, value]) => ({ dtickrange: [null, most], value }));
  return axis({ type: "date", showgrid: false, tickformatstops, hoverformat: "%Y-%m-%d %H:%M:%S", ...more });
};

export const valueAxis = (unit, more = {}) => axis({ ticksuffix: unit ? ` ${plain(unit)}` : "", hoverformat: ",.2~f", exponentformat: "none", separatethousands: true, ...more });

/** plotly's own legend cannot wrap tightly, and takes half the plot on a phone. */
const keyEntry = ([label, shade, stroke]) => html("span", html(`i.${stroke}`, { style: `color: var(--${shade})` }), label);

/** `describe` gives {traces, layout} and any more `keys`, and is called again when the colours change. */
export async function chart(id, describe) {
  drawn.set(id, describe);
  const library = await plotly();
  const { traces, layout, keys = [] } = describe();
  show(`${id}-key`, [...traces.map((trace) => trace.key).filter(Boolean), ...keys].map(keyEntry));
  const common = {
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") },
    margin: { l: 4, r: 8, t: 8, b: 4 },
    showlegend: false,
    hovermode: "x unified",
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("rule"), font: { color: colour("text") }, namelength: -1 },
    dragmode: false,
    uirevision: id,
  };
  await library.react(byId(id), traces, { ...common, ...layout }, { displayModeBar: false });
  resizing.observe(byId(id));
}

const resizing = new ResizeObserver((changes) => {
  for (const { target } of changes) if (target.offsetParent) window.Plotly.Plots.resize(target);
});

export const redrawCharts = () => drawn.forEach((describe, id) => chart(id, describe));
