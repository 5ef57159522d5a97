// The panel of a bilateral stimulator: two units, their phone, and the turns that they take.

import { byId, controlKit, element, group, picture, setText } from "/dom.js";

const UNITS = [0, 1];
const STRIP = { ms: 8000, width: 392, height: 32 };
/** The therapy light is dimmed to 30 % at most, which a screen would show as black. */
const BRIGHTEST = 76;

/** Fills `figure` and `controls`, and returns the function that draws a state. */
export async function mount(figure, controls, act) {
  const svg = await picture("/bilateral.svg");
  figure.append(svg);
  byId("message").parentElement.className = "wide";
  const paint = mountControls(controls, act);
  return (state) => {
    UNITS.forEach((unit) => drawUnit(svg, unit, state));
    drawLink(svg, state.signals);
    paint(state);
  };
}

function mountControls(controls, act) {
  const { button, toggle, lossSlider, paint } = controlKit(act);
  const ofUnit = (n) => {
    const nodes = [
      button("Press", () => `Press(${n})`),
      button("Hold 1.5 s", () => `Hold(${n}, "1500ms")`),
      button("Hold 6 s", () => `Hold(${n}, "6s")`),
      toggle("Cut power", ({ facts }) => !facts.units[n].powered, `PowerOff(${n})`, `PowerOn(${n})`),
      toggle("Stall", ({ facts }) => facts.units[n].jammed, `Stall(${n}, true)`, `Stall(${n}, false)`),
    ];
    return group(`Unit ${n}`, ...nodes);
  };
  // A client does not advertise, so the phone goes to a unit that does.
  const reachable = ({ signals }) =>
    UNITS.find((n) => signals[`unit${n}.role`] !== "client" && !["off", "sleeping"].includes(signals[`unit${n}.state`])) ?? 0;
  const write = (label, target, value) => button(label, (state) => `Write(${reachable(state)}, ${target}, ${value})`);
  controls.append(
    ...UNITS.map(ofUnit),
    group("Link", toggle("Cut link", ({ signals }) => signals["radio.down"], "LinkDown", "LinkUp"), ...lossSlider()),
    group("Phone",
      write("25 % duty", "Duty", 25), write("100 % duty", "Duty", 100), write("Next pattern", "Command", 6),
      write("Stop both", "Shutdown", 1)),
    element("small", {}, "A simulation, not a medical device."),
  );
  return paint;
}

function drawUnit(svg, unit, { signals, facts, now_ms }) {
  const part = (name) => svg.getElementById(`${name}${unit}`);
  const signal = (name) => signals[`unit${unit}.${name}`];
  const isAwake = !["off", "sleeping"].includes(signal("state"));
  part("body").classList.toggle("on", signal("motor"));
  part("status").classList.toggle("on", signal("status_led"));
  const levels = ["red", "green", "blue"].map(signal);
  const gain = 255 / Math.max(...levels, BRIGHTEST / 3);
  part("light").setAttribute("fill", `rgb(${levels.map((level) => Math.round(level * gain))})`);
  setText(part("role"), isAwake ? signal("role") : "");
  setText(part("state"), signal("state").replace("_", " "));
  const timing = `${signal("cycle_ms")} ms at ${signal("duty_percent")} %`;
  setText(part("motor"), signal("health") === "fine" ? timing : `motor ${signal("health")}`);
  setText(part("battery"), `battery ${signal("battery_percent")} %`);

  const x = (ms) => Math.max(0, STRIP.width * (1 - (now_ms - ms) / STRIP.ms)).toFixed(1);
  const bar = ({ from_ms, to_ms }) => `M${x(from_ms)} 0 H${x(to_ms)} V${STRIP.height} H${x(from_ms)} Z`;
  for (const [name, reverse] of [["forward", false], ["reverse", true]]) {
    part(name).setAttribute("d", facts.units[unit].pulses.filter((pulse) => pulse.reverse === reverse).map(bar).join(" "));
  }
}

function drawLink(svg, signals) {
  const linked = signals["pair.connected"] && !signals["radio.down"];
  svg.getElementById("air").classList.toggle("on", linked);
  svg.getElementById("phone").classList.toggle("on", signals["phone.connected"]);
  const texts = {
    link: signals["radio.down"] ? "link down" : linked ? "connected" : "not connected",
    lost: `${signals["radio.lost"]} lost`,
    phone: signals["phone.connected"] ? "connected" : "away",
    overlap: `overlap so far: ${signals["pair.overlap_ms"].toFixed(1)} ms`,
  };
  for (const [name, text] of Object.entries(texts)) setText(svg.getElementById(`${name}-text`), text);
  const states = UNITS.map((unit) => `unit ${unit} ${signals[`unit${unit}.state`]}`);
  svg.setAttribute("aria-label", `The pair: ${states.join(", ")}, ${texts.link}`);
}
