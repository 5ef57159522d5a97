// The fields for steps and shell lines, which recall what was entered before.

import { byId } from "/dom.js";

/** Makes `form` send `{[verb]: text}`. `earlier` gives what has been sent so far, oldest first. */
export function mountField(form, verb, send, earlier) {
  const input = byId(form).querySelector("input");
  /** How many entries back the field is, and what the user had typed before going there. */
  let back = 0;
  let unsent = "";
  const recall = (direction) => {
    const entries = earlier();
    if (back === 0) unsent = input.value;
    // A step stays in its field, so recalling it would seem to do nothing.
    const skipped = back === 0 && direction > 0 && entries.length > 1 && entries.at(-1) === unsent ? 1 : 0;
    back = Math.max(0, Math.min(entries.length, back + direction + skipped));
    input.value = back ? entries.at(-back) : unsent;
  };
  input.oninput = () => (back = 0);
  input.onkeydown = (event) => {
    const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    recall(direction);
  };
  for (const button of byId(form).querySelectorAll("[data-recall]")) {
    button.onclick = () => recall(Number(button.dataset.recall));
  }
  byId(form).onsubmit = (event) => {
    event.preventDefault();
    send({ [verb]: input.value });
    back = 0;
    // A step stays, to be mended if it is refused; a shell line is echoed above.
    if (verb === "act") input.select();
    else input.value = "";
  };
}
