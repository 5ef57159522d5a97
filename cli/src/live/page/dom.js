// Builds the page's elements. Text only ever enters as text, never as markup.

export const byId = (id) => document.getElementById(id);

/** An element with these properties and children. A string child becomes a text node. */
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Leaves equal text alone, which keeps a selection and spares a screen reader. */
export function setText(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

/** A simulated time, such as `2d 03:00:10.5`. */
export function clock(ms) {
  const days = Math.floor(ms / 86_400_000);
  return (days ? `${days}d ` : "") + new Date(ms).toISOString().slice(11, 21);
}

/** Shows `[name, value]` pairs in a `dl`. */
export function setPairs(list, pairs) {
  while (list.children.length > pairs.length) list.lastChild.remove();
  pairs.forEach(([name, value], index) => {
    const row = list.children[index] ?? list.appendChild(element("div", {}, element("dt"), element("dd")));
    setText(row.firstChild, name);
    setText(row.lastChild, value);
  });
}

/** A labelled row of controls. */
export function group(legend, ...controls) {
  return element("fieldset", {}, element("legend", {}, legend), element("div", { className: "row" }, ...controls));
}

/** One of the server's own pictures, as elements that the page can style. */
export async function picture(path) {
  const text = await (await fetch(path)).text();
  return new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
}

/** Makers of controls that do steps, and `paint`, which brings them in line with a state. */
export function controlKit(act) {
  let state;
  const painters = [];
  const button = (label, step) => element("button", { onclick: () => act(step(state)) }, label);
  const toggle = (label, isOn, turnOn, turnOff) => {
    const node = button(label, () => (isOn(state) ? turnOff : turnOn));
    painters.push(() => node.setAttribute("aria-pressed", isOn(state)));
    return node;
  };
  const lossSlider = () => {
    const slider = element("input", { type: "range", min: 0, max: 100, step: 5, ariaLabel: "Loss, percent" });
    const text = element("span", { className: "reading" });
    slider.onchange = () => act(`Loss(${(slider.value / 100).toFixed(2)})`);
    painters.push(() => {
      const percent = Math.round(state.facts.loss * 100);
      if (document.activeElement !== slider) slider.value = percent;
      setText(text, `${percent} % loss`);
    });
    return [slider, text];
  };
  const paint = (next) => {
    state = next;
    painters.forEach((painter) => painter());
  };
  return { button, toggle, lossSlider, paint };
}
