// What an operator reads first: is the plant well, what is it doing, and why.

import { signedIn, token } from "./api.js";
import { button, byId, choices, heading, html, show, tag } from "./dom.js";
import { amount, capital, duration, localTime, signal } from "./format.js";
import { tiles } from "./tiles.js";

const SPEEDS = [[1, "Real time"], [60, "1 min/s"], [600, "10 min/s"], [3600, "1 h/s"]];
const counted = (count, word) => `${count} ${word}${count === 1 ? "" : "s"}`;

function verdict(state) {
  const lost = Object.values(state.readings).filter((reading) => reading.quality !== "good").length;
  const [worst] = state.alarms;
  if (!state.healthy) return ["critical", "Control has stopped cycling"];
  if (worst && worst.priority !== "notice") return [worst.priority, counted(state.alarms.length, "alarm")];
  if (lost) return ["warning", `${counted(lost, "reading")} lost`];
  if (state.lockouts.length) return [worst ? "notice" : "warning", counted(state.lockouts.length, "lock-out")];
  return worst ? ["notice", counted(state.alarms.length, "notice")] : ["well", "All is well"];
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
    html("div.tiles", tiles(state)),
  );
}

export function showTools(plant, state) {
  const sections = { schematic: "Plant", trends: "Trends", planner: "Plan", ground: "Ground", health: "Health", records: "Records" };
  show("name", plant.name);
  show("footer", `Times are in ${plant.time_zone}. groundtwin supervises the plant, and is not a safety system.`);
  show("sections", Object.entries(sections).map(([id, title]) => !byId(id).hidden && html("a", { href: `#${id}` }, title)));
  show(
    "tools",
    html("time", { title: plant.time_zone, datetime: state.time }, localTime(state.time)),
    signedIn() ? button("Sign out", "signOut") : plant.changes && !token() && button("Sign in", "signIn"),
    button("◐", "theme", null, { "aria-label": "Switch between light and dark", title: "Light or dark" }),
  );
}

/** A lock-out that is also an alarm stands once, with both buttons. */
export function showAlarms(plant, state) {
  const among = (list, message) => list.some((other) => other.message === message);
  const reset = () => plant.changes && button("Reset", "reset", null, { title: "Releases every lock-out. Each trips again if it must." });
  const alarm = ({ key, message, priority, raised, acknowledged }) =>
    html(
      "div.alarm",
      { class: `${priority} ${acknowledged ? "seen" : ""}`, "data-key": key },
      tag(among(state.lockouts, message) ? "Lock-out" : capital(priority), priority),
      html("p", message, html("small", `Since ${localTime(raised)}`)),
      html(
        "div.buttons",
        acknowledged ? html("span.note", "Acknowledged") : plant.changes && button("Acknowledge", "acknowledge", key),
        among(state.lockouts, message) && reset(),
      ),
    );
  const lockout = ({ key, message }) => html("div.alarm.warning", { "data-key": key }, tag("Lock-out", "warning"), html("p", message), reset());
  show("alarms", state.alarms.map(alarm), state.lockouts.filter(({ message }) => !among(state.alarms, message)).map(lockout));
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
    html("div", html("h2", "Demo"), html("p.note", "Simulated plant, synthetic weather")),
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
