// Plots of signals over time. Each page chooses its own, and asks the server for their values.

import { byId, clock, element, setText } from "/dom.js";

const SVG = "http://www.w3.org/2000/svg";
/** The plots' own units; the style sheet stretches them to fit. */
const WIDTH = 1000;
const HEIGHT = 100;
const REFRESH_MS = 150;
const MAX_PLOTS = 32;

/** Returns the function that draws a state, with a mark at each time in `marks_ms`. */
export function mountPlots(send) {
  const lanes = new Map();
  let answer;
  let marks_ms = [];
  let isAsking = false;
  let isStale = false;
  /** Where the pointer is, from 0 to 1 across the plots. */
  let cursor;

  const paint = () => {
    if (!answer) return;
    const { from_ms, to_ms } = answer;
    const x = (ms) => (WIDTH * (ms - from_ms)) / Math.max(1, to_ms - from_ms);
    const cursor_ms = from_ms + (cursor ?? 1) * (to_ms - from_ms);
    for (const plot of answer.plots) {
      const lane = lanes.get(plot.name);
      if (!lane) continue;
      drawLane(lane, plot, x);
      setText(lane.value, valueAt(plot, cursor_ms));
      lane.marks.setAttribute("d", marks_ms.map((ms) => `M${x(ms)} 0V${HEIGHT}`).join(""));
      lane.cursor.setAttribute("d", cursor === undefined ? "" : `M${cursor * WIDTH} 0V${HEIGHT}`);
    }
    setText(byId("plot-from"), clock(from_ms));
    setText(byId("plot-cursor"), cursor === undefined ? "" : `values at ${clock(cursor_ms)}`);
    setText(byId("plot-to"), clock(to_ms));
  };

  const refresh = async () => {
    isStale = true;
    if (isAsking) return;
    isAsking = true;
    while (isStale) {
      isStale = false;
      const reply = await send({ plot: { signals: [...lanes.keys()], span_ms: Number(byId("plot-span").value) || null } });
      if (reply.plots) answer = reply;
      paint();
      await new Promise((done) => setTimeout(done, REFRESH_MS));
    }
    isAsking = false;
  };

  const add = (name) => {
    if (lanes.has(name) || lanes.size === MAX_PLOTS) return;
    const lane = makeLane(name, () => {
      lanes.delete(name);
      lane.row.remove();
      byId("plot-add").disabled = false;
      byId("plot-add").focus({ preventScroll: true });
    });
    lane.svg.onpointerdown = lane.svg.onpointermove = ({ clientX }) => {
      const { left, width } = lane.svg.getBoundingClientRect();
      cursor = Math.max(0, Math.min(1, (clientX - left) / width));
      paint();
    };
    lanes.set(name, lane);
    byId("plots").append(lane.row);
    byId("plot-add").disabled = lanes.size === MAX_PLOTS;
  };

  byId("plots").onpointerleave = () => {
    cursor = undefined;
    paint();
  };
  byId("plot-span").onchange = refresh;
  byId("plot-add").onchange = ({ target }) => {
    if (target.value) add(target.value);
    target.value = "";
    refresh();
  };

  let isMounted = false;
  return (state, marks) => {
    if (!isMounted) {
      isMounted = true;
      byId("plot-add").append(...Object.keys(state.signals).map((name) => element("option", {}, name)));
      state.first_plots.forEach(add);
    }
    marks_ms = marks;
    refresh();
  };
}

function makeLane(name, remove) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  svg.setAttribute("preserveAspectRatio", "none");
  svg.setAttribute("role", "img");
  const lane = { svg, value: element("b") };
  for (const part of ["area", "trace", "limit", "marks", "cursor"]) {
    lane[part] = svg.appendChild(document.createElementNS(SVG, "path"));
    lane[part].setAttribute("class", `plot-${part}`);
  }
  const button = element("button", { ariaLabel: `Remove the plot of ${name}`, onclick: remove }, "×");
  lane.range = element("small");
  lane.row = element("div", { className: "plot" }, element("div", {}, element("code", {}, name), lane.range), lane.value, svg, button);
  lane.row.dataset.signal = name;
  return lane;
}

/** A span is `[from_ms, to_ms, min, max, last]`: changes that lie too close together to tell apart. */
function drawLane(lane, plot, x) {
  const { name, labels, limit, spans } = plot;
  const lowest = Math.min(...spans.map((span) => span[2]));
  const highest = Math.max(...spans.map((span) => span[3]));
  const bottom = Math.min(0, lowest);
  const top = Math.max(highest, labels ? labels.length - 1 : (limit?.[0] ?? 0));
  const y = (value) => (HEIGHT * (0.92 - (0.84 * (value - bottom)) / (top - bottom || 1))).toFixed(1);
  let path = "";
  for (const [from_ms, to_ms, min, max, last] of spans) {
    const [left, right] = [x(from_ms).toFixed(1), x(to_ms).toFixed(1)];
    path += path ? `H${left}` : `M0 ${y(last)}`;
    path += min === max ? `V${y(last)}` : `V${y(min)}H${right}V${y(max)}H${left}V${y(min)}H${right}V${y(last)}`;
  }
  path += `H${WIDTH}`;
  lane.trace.setAttribute("d", path);
  lane.area.setAttribute("d", `${path}V${y(0)}H0Z`);
  lane.limit.setAttribute("d", limit ? `M0 ${y(limit[0])}H${WIDTH}` : "");
  const range = lowest === highest ? label(plot, lowest) : `${label(plot, lowest)} to ${label(plot, highest)}`;
  setText(lane.range, labels ? "" : `${range}${limit ? `, ${limit[1]} ${limit[0]}` : ""}`);
  lane.svg.ariaLabel = `Plot of ${name}: ${range}`;
}

function label({ labels }, value) {
  return labels?.[value] ?? String(Number(Number(value).toFixed(3)));
}

function valueAt(plot, ms) {
  const [, to_ms, min, max, last] = plot.spans.findLast(([from_ms]) => from_ms <= ms) ?? plot.spans[0];
  return ms < to_ms && min !== max ? `${label(plot, min)} to ${label(plot, max)}` : label(plot, last);
}
