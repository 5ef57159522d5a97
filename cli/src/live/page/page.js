// All that does not depend on the system: the socket, the clock, logs, tables and saving.

import { byId, element, setPairs, setText } from "/dom.js";

const LOG_LINES = 100;
const RECONNECT_MS = 1000;
const LOG_OF_CHANNEL = { story: "story", console: "console", typed: "console", message: "message", stored: "stored" };

let socket;
let state;
/** The number of the newest line in the logs. */
let seen = 0;
let drawPanel;
let frameRequested = false;

function notify(text, isError = false) {
  byId("notice").classList.toggle("error", isError);
  setText(byId("notice"), text);
}

function send(message) {
  if (socket.readyState !== WebSocket.OPEN) return;
  notify("");
  socket.send(JSON.stringify(message));
}

function connect() {
  socket = new WebSocket(`ws://${location.host}/socket`);
  socket.onopen = () => {
    seen = 0;
    document.querySelectorAll(".log").forEach((log) => log.replaceChildren());
    notify("");
  };
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.error) notify(message.error, true);
    if (message.saved) download(message);
    if (message.state) receive(message.state);
  };
  socket.onclose = () => {
    notify("The server has gone, or has too many pages open. Trying again.", true);
    setTimeout(connect, RECONNECT_MS);
  };
}

function receive(next) {
  if (state && state.system !== next.system) return location.reload();
  if (!state) loadPanel(next.system);
  state = next;
  if (!frameRequested) requestAnimationFrame(draw);
  frameRequested = true;
}

/** A system without a panel still has the clock, steps in RON, logs and signals. */
async function loadPanel(system) {
  const panel = await import(`/${system.toLowerCase()}.js`).catch(() => null);
  byId("picture").hidden = !panel;
  byId("shell").hidden = !panel?.shellHint;
  byId("line").placeholder = panel?.shellHint ?? "";
  setText(byId("tables-title"), panel?.tablesTitle ?? "Tables");
  setText(byId("stored-title"), panel?.storedTitle ?? "");
  byId("stored").hidden = !panel?.storedTitle;
  document.querySelector("details").open = !panel;
  drawPanel = await panel?.mount(byId("picture"), byId("controls"), (step) => send({ act: step }));
  draw();
}

function download({ saved, digest }) {
  const href = URL.createObjectURL(new Blob([saved], { type: "application/octet-stream" }));
  element("a", { href, download: "session.ron" }).click();
  URL.revokeObjectURL(href);
  notify(`Saved session.ron, at digest ${digest}.`);
}

function clock(ms) {
  const days = Math.floor(ms / 86_400_000);
  return (days ? `${days}d ` : "") + new Date(ms).toISOString().slice(11, 21);
}

function draw() {
  frameRequested = false;
  document.title = `${state.name} · sidetwin`;
  setText(byId("name"), state.name);
  setText(byId("clock"), clock(state.now_ms));
  setText(byId("run"), state.running ? "Pause" : "Run");
  setText(byId("digest"), state.digest);
  if (document.activeElement !== byId("speed")) byId("speed").value = state.speed;
  drawVerdict();
  drawLogs();
  drawTables();
  setPairs(byId("signals"), Object.entries(state.signals));
  drawPanel?.(state);
}

function drawVerdict() {
  const lines = state.broken.map(({ name, rule, at_ms }) => `${name} broke at ${clock(at_ms)}: ${rule}`);
  byId("verdict").classList.toggle("error", lines.length > 0);
  setText(byId("verdict"), lines.join("\n") || "Every invariant holds");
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

function onSubmit(form, input, verb) {
  byId(form).onsubmit = (event) => {
    event.preventDefault();
    send({ [verb]: byId(input).value });
    // A step stays, to be mended if it is refused; a shell line is echoed above.
    if (verb === "act") byId(input).select();
    else byId(input).value = "";
  };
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
onSubmit("step-form", "step", "act");
onSubmit("shell-form", "line", "type");
connect();
