// All that does not depend on the system: the socket, the clock, logs, tables and saving.

import { byId, clock, element, group, setPairs, setText } from "/dom.js";
import { failures, mountChecks } from "/page-checks.js";
import { mountField } from "/page-fields.js";
import { mountPlots } from "/page-plots.js";
import { mountSlider } from "/page-slider.js";

const LOG_LINES = 100;
const RECONNECT_MS = 1000;
const LOG_OF_CHANNEL = { story: "story", console: "console", typed: "console", message: "message", stored: "stored" };

let socket;
let state;
/** The number of the newest line in the logs. */
let seen = 0;
let drawPanel;
let frameRequested = false;
/** What waits for an answer. The server answers each message, in order. */
const asked = [];

const slider = mountSlider(send);
const drawChecks = mountChecks(slider.rewind);
const drawPlots = mountPlots(ask);

function notify(text, isError = false) {
  byId("notice").classList.toggle("error", isError);
  setText(byId("notice"), text);
}

/** Gives the server's answer to `message`, or an empty one if the server has gone. */
async function ask(message) {
  if (socket.readyState !== WebSocket.OPEN) return {};
  socket.send(JSON.stringify(message));
  return new Promise((answer) => asked.push(answer));
}

/** Sends what the user has asked for, and shows why if it is refused. */
async function send(message) {
  if (socket.readyState === WebSocket.OPEN) notify("");
  const answer = await ask(message);
  if (answer.error) notify(answer.error, true);
  if (answer.saved) download(answer);
}

function clearLogs() {
  seen = 0;
  document.querySelectorAll(".log").forEach((log) => log.replaceChildren());
}

function connect() {
  socket = new WebSocket(`ws://${location.host}/socket`);
  socket.onopen = () => {
    // It may be another server now, with other signals to plot.
    if (state) location.reload();
    notify("");
  };
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.state) receive(message.state);
    else asked.shift()(message);
  };
  socket.onclose = () => {
    asked.splice(0).forEach((answer) => answer({}));
    notify("The server has gone, or has too many pages open. Trying again.", true);
    setTimeout(connect, RECONNECT_MS);
  };
}

function receive(next) {
  if (!state) loadPanel(next);
  if (state?.restarts !== next.restarts) clearLogs();
  state = next;
  if (!frameRequested) requestAnimationFrame(draw);
  frameRequested = true;
}

/** A system without a panel lacks only the picture, and has a button for each of its shortcuts. */
async function loadPanel({ system, has_console, shortcuts }) {
  const act = (step) => send({ act: step });
  const panel = await import(`/${system.toLowerCase()}.js`).catch(() => null);
  byId("picture").hidden = !panel;
  byId("shell").hidden = !has_console;
  byId("line").placeholder = panel?.shellHint ?? "";
  setText(byId("tables-title"), panel?.tablesTitle ?? "Tables");
  setText(byId("stored-title"), panel?.storedTitle ?? "");
  byId("stored").hidden = !panel?.storedTitle;
  document.querySelector("details").open = !panel;
  document.body.classList.toggle("plain", !panel);
  if (!panel && shortcuts.length) {
    const buttons = shortcuts.map(([label, step]) => element("button", { onclick: () => act(step) }, label));
    byId("controls").append(group("Steps", ...buttons));
  }
  drawPanel = await panel?.mount(byId("picture"), byId("controls"), act);
  draw();
}

function download({ saved, digest }) {
  const href = URL.createObjectURL(new Blob([saved], { type: "application/octet-stream" }));
  element("a", { href, download: "session.ron" }).click();
  URL.revokeObjectURL(href);
  notify(`Saved session.ron, at digest ${digest}.`);
}

function draw() {
  frameRequested = false;
  document.title = `${state.name} · sidetwin`;
  setText(byId("name"), state.name);
  setText(byId("clock"), clock(state.now_ms));
  setText(byId("run"), state.running ? "Pause" : "Run");
  setText(byId("digest"), state.digest);
  if (document.activeElement !== byId("speed")) byId("speed").value = state.speed;
  slider.draw(state);
  drawChecks(state);
  drawPlots(state, failures(state).map(({ at_ms }) => at_ms));
  drawLogs();
  drawTables();
  setPairs(byId("signals"), Object.entries(state.signals));
  drawPanel?.(state);
}

function drawLogs() {
  const fresh = state.lines.filter((line) => line.number > seen);
  if (!fresh.length) return;
  seen = fresh.at(-1).number;
  const logs = [...document.querySelectorAll(".log")];
  // A log that the user has scrolled back stays where it is.
  const following = logs.filter((log) => log.scrollHeight - log.scrollTop - log.clientHeight < 24);
  for (const { at_ms, channel, source, text, lost } of fresh) {
    const log = byId(LOG_OF_CHANNEL[channel]);
    const cells = [element("time", {}, clock(at_ms)), element("b", {}, source), element("span", {}, text)];
    log.append(element("p", { className: lost ? "lost" : channel }, ...cells));
    if (log.children.length > LOG_LINES) log.firstChild.remove();
  }
  following.forEach((log) => (log.scrollTop = log.scrollHeight));
}

function drawTables() {
  const tables = byId("tables");
  byId("cloud").hidden = !state.tables.length;
  state.tables.forEach(({ title, rows }, index) => {
    const table = tables.children[index] ?? tables.appendChild(element("div", {}, element("h3"), element("dl")));
    setText(table.firstChild, title);
    setPairs(table.lastChild, rows);
  });
}

byId("run").onclick = () => send({ run: !state?.running });
byId("speed").onchange = ({ target }) => send({ speed: Number(target.value) });
byId("save").onclick = () => send({ save: true });
byId("notice").onclick = () => notify("");
for (const button of document.querySelectorAll("[data-wait]")) {
  button.onclick = () => send({ wait: button.dataset.wait });
}
// Lines wrap anew when a phone is turned, which would leave a log short of its end.
const resizes = new ResizeObserver((logs) => logs.forEach(({ target }) => (target.scrollTop = target.scrollHeight)));
document.querySelectorAll(".log").forEach((log) => resizes.observe(log));
mountField("step-form", "act", send, () => state?.recall.act ?? []);
mountField("shell-form", "type", send, () => state?.recall.type ?? []);
connect();
