// The panel of a SideCharge home.

import { controlKit, element, group, picture, setText } from "/dom.js";

export const shellHint = "app evse status";
export const tablesTitle = "Cloud tables";
export const storedTitle = "Event rows";

/** The gauge ends at this multiple of the breaker's rating. */
const GAUGE_SPAN = 1.5;
const GAUGE_WIDTH = 96;
const DELTA_CHUNKS = 5;

/** Fills `figure` and `controls`, and returns the function that draws a state. */
export async function mount(figure, controls, act) {
  const svg = await picture("/sidecharge.svg");
  figure.append(svg);
  const drawControls = mountControls(controls, act);
  return (state) => {
    drawHome(svg, state.signals, state.facts);
    drawControls(state);
  };
}

function mountControls(controls, act) {
  const { button, toggle, lossSlider, paint } = controlKit(act);
  const signal = (name) => (state) => state.signals[name];
  const nextVersion = (state) => (state.signals["device.app_version"] % 255) + 1;
  const progress = element("progress", { ariaLabel: "Update progress" });
  const progressText = element("span", { id: "ota", className: "reading" });

  controls.append(
    group("Home",
      toggle("Plug in", signal("ev.plugged"), "PlugIn", "Unplug"),
      toggle("Call for cooling", signal("thermostat.cool"), "CoolCall(true)", "CoolCall(false)"),
      toggle("Call for heat", signal("thermostat.heat"), "HeatCall(true)", "HeatCall(false)"),
      button("Reset breaker", () => "ResetBreaker")),
    group("Device",
      button("Press button", () => "Press"),
      toggle("Cut power", ({ signals }) => !signals["device.powered"], "PowerOff", "PowerOn")),
    group("Link", toggle("Cut link", ({ facts }) => facts.link_down, "LinkDown", "LinkUp"), ...lossSlider()),
    group("Update",
      button("Deploy delta", (state) => `Deploy(version: ${nextVersion(state)}, changed_chunks: ${DELTA_CHUNKS})`),
      button("Deploy full", (state) => `Deploy(version: ${nextVersion(state)})`),
      button("Abort", () => "Abort"),
      element("div", { className: "row whole" }, progress, progressText)),
  );

  return (state) => {
    paint(state);
    const { signals, facts } = state;
    const [stage, held] = [signals["ota.state"], signals["ota.chunks_acked"]];
    progress.value = facts.ota_chunks ? held / facts.ota_chunks : Number(stage === "complete");
    setText(progressText, facts.ota_chunks ? `${held} of ${facts.ota_chunks} chunks` : stage);
  };
}

function carStatus(signals) {
  if (signals["ev.charging"]) return "charging";
  if (!signals["ev.plugged"]) return "unplugged";
  return signals["ev.battery_percent"] >= 100 ? "full" : "waiting";
}

function deviceStatus(signals) {
  if (!signals["device.powered"]) return "no power";
  return signals["device.app_running"] ? `app v${signals["device.app_version"]}` : "no app";
}

function linkStatus(signals, facts) {
  if (facts.link_down) return "link down";
  return signals["radio.ready"] ? "link ready" : "not joined";
}

function drawHome(svg, signals, facts) {
  const [cool, heat] = [signals["thermostat.cool"], signals["thermostat.heat"]];
  const [amps, tripped] = [signals["circuit.amps"], signals["breaker.tripped"]];
  // An element with `data-on="NAME"` is lit while NAME, a signal or one of these, is true.
  const flags = {
    ...signals,
    ...facts,
    call: cool || heat,
    cool_passes: cool && !facts.call_relay_open,
    heat_passes: heat && !facts.call_relay_open,
    pilot_passes: signals["ev.plugged"] && !facts.pilot_relay_open,
    linked: signals["radio.ready"] && !facts.link_down,
    overload: tripped || amps > facts.breaker_amps,
  };
  for (const node of svg.querySelectorAll("[data-on]")) {
    node.classList.toggle("on", Boolean(flags[node.dataset.on]));
  }
  const texts = {
    thermostat: [cool && "cool", heat && "heat"].filter(Boolean).join(" + ") || "no call",
    compressor: signals["compressor.running"] ? "running" : "off",
    charger: `pilot state ${signals["ev.pilot"]}`,
    car: carStatus(signals),
    device: deviceStatus(signals),
    breaker: tripped ? "tripped" : `${Math.round(amps)} of ${facts.breaker_amps} A`,
    link: linkStatus(signals, facts),
    traffic: `${signals["radio.uplinks"]} up, ${signals["radio.downlinks"]} down, ${signals["radio.lost"]} lost`,
    cloud: `rows: ${signals["cloud.events"]}`,
    "call-relay": facts.has_call_relay ? (facts.call_relay_open ? "open" : "closed") : "none",
    "pilot-relay": facts.pilot_relay_open ? "open" : "closed",
  };
  for (const [name, text] of Object.entries(texts)) setText(svg.getElementById(`${name}-text`), text);
  const share = Math.min(1, amps / (facts.breaker_amps * GAUGE_SPAN));
  svg.getElementById("gauge").setAttribute("width", GAUGE_WIDTH * share);
  svg.setAttribute("aria-label", `The home: car ${texts.car}, compressor ${texts.compressor}, breaker ${texts.breaker}`);
}
