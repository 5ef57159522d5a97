// The panel of a pairing network: what an operator's front end would show, and faults to try on it.

import { element, group, setText } from "/dom.js";
import { mountNetwork } from "/pairing-network.js";

const WINDOW = "60s";
const CHANNELS = [1, 6, 11];
const words = (name) => String(name).replaceAll("_", " ");
const seconds = (ms) => `${Math.ceil(ms / 1000)} s`;

/** Fills `figure` and `controls`, and returns the function that draws a state. */
export async function mount(figure, controls, act) {
  const sheet = element("link", { rel: "stylesheet", href: "/pairing.css" });
  await new Promise((done) => document.head.append(Object.assign(sheet, { onload: done, onerror: done })));
  const joining = element("section", { id: "joining" }, element("h2", {}, "Joining"));
  const members = element("section", {}, element("h2", {}, "Paired nodes"));
  figure.after(joining, members);
  const painters = [
    mountNetwork(figure, act),
    mountWindow(joining, act),
    mountDiscovered(joining, act),
    mountBinding(joining, act),
    mountRegistry(members, act),
    mountHistory(members),
    mountFaults(controls, act),
  ];
  return (state) => painters.forEach((paint) => paint(state));
}

function mountWindow(section, act) {
  let isOpen = false;
  const onclick = () => act(isOpen ? "CloseJoin" : `PermitJoin("${WINDOW}")`);
  const toggle = element("button", { onclick }, "Permit join");
  const bar = element("progress", { value: 0, ariaLabel: "Time left to join" });
  const countdown = element("span", { id: "countdown", className: "reading", role: "timer" });
  section.append(element("div", { className: "row" }, toggle, bar, countdown));
  return ({ facts: { remaining_ms } }) => {
    isOpen = remaining_ms > 0;
    toggle.ariaPressed = isOpen;
    // A front end may have asked for any length, so the bar starts from the most that it has seen.
    bar.max = isOpen ? Math.max(bar.max, remaining_ms) : 1;
    bar.value = remaining_ms;
    setText(countdown, isOpen ? `${seconds(remaining_ms)} left` : "closed");
  };
}

/**
 * A list with a row for each node. A row lasts as long as its node is listed, so that a redraw
 * takes neither the focus nor a click from its buttons.
 */
function nodeList(properties, actions, describe) {
  const list = element("ul", { className: "nodes", tabIndex: -1, ...properties });
  const rows = new Map();
  const add = ({ node, mac }) => {
    const buttons = Object.entries(actions).map(([label, action]) =>
      element("button", { ariaLabel: `${label} node ${node}`, onclick: () => action(node) }, label));
    const text = element("div", {}, element("code", {}, mac), element("small"));
    return rows.set(mac, list.appendChild(element("li", {}, text, ...buttons))).get(mac);
  };
  const draw = (entries) => {
    for (const [mac, row] of rows) {
      if (entries.some((entry) => entry.mac === mac)) continue;
      if (row.contains(document.activeElement)) list.focus({ preventScroll: true });
      row.remove();
      rows.delete(mac);
    }
    for (const entry of entries) {
      const row = rows.get(entry.mac) ?? add(entry);
      // Lines break between the details, never inside one.
      const details = [`Node ${entry.node}`, ...describe(entry)].map((text) => text.replaceAll(" ", "\u00a0"));
      setText(row.querySelector("small"), details.join("\u00a0· "));
    }
  };
  return [list, draw];
}

function mountDiscovered(section, act) {
  const [list, draw] = nodeList(
    { id: "discovered", ariaLabel: "Discovered nodes" },
    { Approve: (node) => act(`Approve(${node})`), Reject: (node) => act(`Reject(${node})`) },
    ({ type, fw, rssi, seen_ms_ago, failed }) => [
      `${words(type)} v${fw}`,
      `${rssi} dBm`,
      `seen ${Math.floor(seen_ms_ago / 1000)} s ago`,
      ...(failed ? ["binding failed"] : []),
    ]);
  section.append(element("h3", {}, "Discovered"), list);
  return ({ facts }) => draw(facts.discovered);
}

function mountBinding(section, act) {
  // A disabled button would drop the focus when the binding ends.
  const cancel = element("button", { onclick: () => cancel.ariaDisabled === "true" || act("Cancel") }, "Cancel");
  const text = element("p", { id: "binding", role: "status" });
  section.append(element("h3", {}, "Binding"), element("div", { className: "row" }, text, cancel));
  return ({ facts: { binding, history } }) => {
    cancel.ariaDisabled = !binding;
    text.classList.toggle("on", Boolean(binding));
    if (!binding) return setText(text, "None in progress");
    const latest = history.findLast(({ name }) => name.startsWith("binding_"));
    const step = (latest && JSON.parse(latest.payload).step) ?? "started";
    setText(text, `Node ${binding.node} as tower ${binding.tower_id}: ${words(step)}`);
  };
}

function mountRegistry(section, act) {
  const [list, draw] = nodeList(
    { id: "registry", ariaLabel: "Paired nodes" },
    { Unpair: (node) => act(`Unpair(${node})`) },
    ({ tower_id, online }) => [`tower ${tower_id}`, online ? "online" : "offline"]);
  section.append(list);
  return ({ facts }) => draw(facts.registry);
}

function mountHistory(section) {
  const list = element("ol", { id: "history", ariaLabel: "Pairing history", tabIndex: 0 });
  section.append(element("h3", {}, "History, newest first"), list);
  let drawn;
  return ({ facts: { history, nodes } }) => {
    const key = JSON.stringify(history);
    if (key === drawn) return;
    drawn = key;
    list.replaceChildren(...history.toReversed().map(({ at_ms, name, payload }) => {
      const details = Object.entries(JSON.parse(payload)).map(([field, value]) => {
        const node = nodes.findIndex(({ mac }) => mac === value);
        if (node >= 0) return `node ${node}`;
        return field === "tower_id" ? `tower ${value}` : words(value);
      });
      return element("li", { className: name },
        element("time", {}, new Date(at_ms).toISOString().slice(11, 19)),
        element("span", {}, element("b", {}, words(name)), ` ${details.join(", ")}`));
    }));
  };
}

function mountFaults(controls, act) {
  const toggle = (label, cut, mend) => {
    const button = element("button", { onclick: () => act(button.ariaPressed === "true" ? mend : cut) }, label);
    return button;
  };
  const link = toggle("Cut link", "LinkDown", "LinkUp");
  const broker = toggle("Cut broker", "BrokerDown", "BrokerUp");
  const losses = [0, 20, 50].map((percent) =>
    element("button", { onclick: () => act(`Loss(${(percent / 100).toFixed(1)})`) }, `Lose ${percent}%`));
  const restart = element("button", { onclick: () => act("RestartCoordinator") }, "Restart coordinator");
  const power = toggle("Cut power", "CoordinatorOff", "CoordinatorOn");
  const channels = CHANNELS.map((channel) =>
    element("button", { onclick: () => act(`Channel(${channel})`) }, `Channel ${channel}`));
  controls.append(
    group("Radio", link, ...losses), group("Coordinator", broker, power, restart), group("Router", ...channels));
  return ({ facts, signals }) => {
    power.ariaPressed = !signals["coordinator.powered"];
    channels.forEach((button, index) => (button.ariaPressed = CHANNELS[index] === signals["coordinator.channel"]));
    link.ariaPressed = !facts.link_up;
    broker.ariaPressed = !facts.broker_up;
  };
}
