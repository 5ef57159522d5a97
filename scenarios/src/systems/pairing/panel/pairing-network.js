// The picture of a pairing network. It is laid out as boxes, since there may be dozens of nodes.

import { element, setText } from "/dom.js";

const COORDINATOR = { operational: "closed to new nodes", discovery_active: "listening for nodes", binding: "binding a node" };

/** Fills `figure`, and returns the function that draws a state. */
export function mountNetwork(figure, act) {
  const brokerText = element("small");
  const retained = element("small", { id: "retained-text" });
  const broker = element("div", { className: "broker" }, element("b", {}, "MQTT broker"), brokerText, retained);
  const mode = element("small", { id: "coordinator-text" });
  const coordinator = element("div", { className: "device coordinator" }, element("b", {}, "Coordinator"), mode);
  const air = element("div", { className: "air-space" });
  const network = element("div", { id: "network" }, broker, coordinator, air);
  figure.append(network);
  const painters = [];
  return ({ signals, facts }) => {
    while (painters.length < facts.nodes.length) painters.push(mountNode(air, painters.length, act));
    painters.forEach((paint) => paint(signals));
    const doing = `${COORDINATOR[signals["coordinator.state"]]}, channel\u00a0${signals["coordinator.channel"]}`;
    setText(mode, signals["coordinator.powered"] ? doing : "off");
    const status = signals["mqtt.retained_online"] ? signals["mqtt.retained_state"] : "offline";
    setText(retained, `retained status: ${status.replaceAll("_", " ")}`);
    setText(brokerText, facts.broker_up ? facts.prefix : "out of reach");
    network.classList.toggle("no-broker", !facts.broker_up);
    network.classList.toggle("no-link", !facts.link_up);
  };
}

function mountNode(air, index, act) {
  let powered = true;
  const button = (label, name, step) =>
    element("button", { ariaLabel: `${name} node ${index}`, onclick: () => act(`${step()}(${index})`) }, label);
  const power = button("Power", "Power of", () => (powered ? "PowerOff" : "PowerOn"));
  const led = element("span", { className: "lamp", role: "img" });
  const text = element("small", { id: `node${index}-text` });
  const board = element("div", { className: "device" },
    led, element("b", {}, `Node ${index}`), text,
    button("Pair", "Pair", () => "PressPair"), power, button("Reset", "Reset", () => "FactoryReset"));
  air.append(board);
  return (signals) => {
    const signal = (name) => signals[`node${index}.${name}`];
    powered = signal("powered");
    power.ariaPressed = powered;
    board.dataset.state = powered ? signal("state") : "off";
    led.dataset.colour = signal("led");
    led.ariaLabel = `LED ${signal("led")}`;
    const doing = board.dataset.state === "operational" ? `tower ${signal("tower_id")}` : board.dataset.state;
    // This explains why the coordinator does not hear it.
    const isAway = powered && signal("channel") !== signals["coordinator.channel"];
    setText(text, isAway ? `${doing}, channel\u00a0${signal("channel")}` : doing);
  };
}
