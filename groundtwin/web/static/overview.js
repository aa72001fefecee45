// What an operator reads first: is the plant well, what is it doing, and why.

import { signedIn, token } from "./api.js";
import { button, byId, choices, figure, heading, html, show, tag } from "./dom.js";
import { amount, capital, duration, live, localTime, signal } from "./format.js";

const SPEEDS = [[1, "Real time"], [60, "1 min/s"], [600, "10 min/s"], [3600, "1 h/s"]];
const counted = (count, word) => `${count} ${word}${count === 1 ? "" : "s"}`;

function verdict(state) {
  const lost = Object.values(state.readings).filter((reading) => reading.quality !== "good").length;
  const [worst] = state.alarms;
  if (!state.healthy) return ["critical", "Control has stopped cycling"];
  if (worst && worst.priority !== "notice") return [worst.priority, counted(state.alarms.length, "alarm")];
  if (state.lockouts.length) return ["warning", counted(state.lockouts.length, "lock-out")];
  if (lost) return ["warning", `${counted(lost, "reading")} lost`];
  return worst ? ["notice", counted(state.alarms.length, "notice")] : ["well", "All is well"];
}

function keyFigures(state) {
  const heatKw = state.readings.store_heat_kw?.value ?? state.twin.store_heat_kw;
  const known = [
    ["Outdoors", "outdoor_c"],
    ["Ground outlet", "store_outlet_c"],
    [heatKw < 0 ? "From the ground" : "Into the ground", "store_heat_kw", (kw) => amount("store_heat_kw", Math.abs(kw))],
    ["Compressor power", "compressor_power_kw"],
  ].filter(([, name]) => live(state, name));
  const first = Object.keys(state.readings).sort().slice(0, 4).map((name) => [signal(name).label, name]);
  return (known.length > 1 ? known : first).map(([label, name, text]) => figure(label, live(state, name, text)));
}

function modeText(plant, state) {
  if (!plant.decides) return ["Recording", `${counted(Object.keys(state.readings).length, "signal")}. Nothing is written.`];
  return [capital(state.mode), state.commands.mode?.reason ?? "Waiting for the first readings."];
}

export function showOverview(plant, state) {
  const [tone, words] = verdict(state);
  const [mode, reason] = modeText(plant, state);
  document.title = `${tone === "well" ? "" : `${words} · `}${plant.name} · groundtwin`;
  show(
    "overview",
    html(
      "div.mode",
      html(
        "div.tags",
        html("span.verdict", { class: tone }, words),
        plant.decides && plant.authority === "observe" && tag("Observing: nothing is written"),
        state.readings.remote?.value === 0 && tag("Under local control", "warning"),
        state.overrides.length > 0 && tag(counted(state.overrides.length, "override"), "notice"),
      ),
      html("h2", mode),
      html("p", reason),
    ),
    html("div.figures", keyFigures(state)),
  );
}

export function showTools(plant, state) {
  const sections = { schematic: "Plant", trends: "Trends", planner: "Plan", ground: "Ground", health: "Health", records: "Records" };
  show("name", plant.name);
  show("sections", Object.entries(sections).map(([id, title]) => !byId(id).hidden && html("a", { href: `#${id}` }, title)));
  show(
    "tools",
    html("time", { title: plant.time_zone, datetime: state.time }, localTime(state.time)),
    signedIn() ? button("Sign out", "signOut") : plant.changes && !token() && button("Sign in", "signIn"),
    button("◐", "theme", null, { "aria-label": "Switch between light and dark", title: "Light or dark" }),
  );
}

export function showAlarms(plant, state) {
  const alarm = ({ key, message, priority, raised, acknowledged }) =>
    html(
      "div.alarm",
      { class: `${priority} ${acknowledged ? "seen" : ""}`, "data-key": key },
      tag(capital(priority), priority),
      html("p", message, html("small", `Since ${localTime(raised)}`)),
      acknowledged ? html("span.note", "Acknowledged") : plant.changes && button("Acknowledge", "acknowledge", key),
    );
  const lockout = ({ key, message }) =>
    html("div.alarm.warning", { "data-key": key }, tag("Lock-out", "warning"), html("p", message), plant.changes && button("Reset", "reset"));
  show("alarms", state.alarms.map(alarm), state.lockouts.map(lockout));
}

export function showCommands(plant, state) {
  const names = [...new Set([...Object.keys(plant.signals), ...Object.keys(state.commands)])].filter(
    (name) => name !== "heartbeat" && (name in state.commands || name in plant.overridable),
  );
  const row = (name) => {
    const { label } = signal(name);
    const command = state.commands[name] ?? { reason: "No rule sets it." };
    const override = state.overrides.find((active) => active.signal === name);
    const action = override
      ? button("Cancel", "cancelOverride", name, { "aria-label": `Cancel the override of ${label}` })
      : button("Override", "override", name, { "aria-label": `Override ${label}`, class: "quiet" });
    return html(
      "li",
      { "data-key": name },
      html("span.label", label),
      html("strong", command.value === null ? "Handed back" : amount(name, command.value)),
      plant.changes && name in plant.overridable && action,
      html("small", override && tag(`Override to ${amount(name, override.value)}, ${duration(override.remaining_s)} left`, "notice"), command.reason),
    );
  };
  const off = !plant.changes && html("span.note", "Changes are off: no token is set");
  show("commands", plant.decides && [heading("Commands", off), html("ul.list.commands", names.map(row))]);
}

export function showDemo(plant, { demo }) {
  if (!demo) return;
  const speeds = SPEEDS.some(([speed]) => speed === demo.speed) ? SPEEDS : [...SPEEDS, [demo.speed, `${demo.speed}×`]];
  const fault = ([name, label]) => button(label, "inject", name, { "aria-pressed": String(demo.faults.includes(name)) });
  show(
    "demo",
    html("div", html("h2", "Demo"), html("p.note", "A simulated plant, with synthetic weather and loads")),
    choices("Speed", "speed", speeds.toSorted(([a], [b]) => a - b), demo.speed),
    html(
      "div.faults",
      { role: "group", "aria-label": "Inject a fault" },
      html("span.note", "Inject a fault"),
      Object.entries(plant.demo_faults).map(fault),
      button("Clear faults", "mend", null, { disabled: !demo.faults.length, class: "quiet" }),
    ),
  );
}
