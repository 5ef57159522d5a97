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
