// The slider that rewinds the session.

import { byId, clock, setText } from "/dom.js";

/** No session lasts longer, and the server stops at the latest time that it has reached. */
const LATEST = "60d";

/** Returns `rewind`, which takes a time as a scenario would write it, and `draw` for a state. */
export function mountSlider(send) {
  const slider = byId("rewind");
  let state;
  let isDragged = false;
  let isRewinding = false;
  let wanted;

  const draw = (next) => {
    state = next;
    const isBehind = state.now_ms < state.furthest_ms;
    byId("latest").ariaDisabled = !isBehind;
    byId("rewound").hidden = !isBehind;
    if (isDragged || isRewinding) return;
    slider.max = state.furthest_ms;
    slider.value = state.now_ms;
    slider.ariaValueText = clock(state.now_ms);
    setText(byId("rewind-text"), `of ${clock(state.furthest_ms)}`);
  };

  // Each rewind simulates the session again, so of several that queue up only the last is sent.
  const rewind = async (time) => {
    wanted = time;
    if (isRewinding) return;
    isRewinding = true;
    setText(byId("rewind-text"), "rewinding…");
    while (wanted) {
      const time = wanted;
      wanted = undefined;
      await send({ rewind: time });
    }
    isRewinding = false;
  };

  slider.oninput = () => {
    isDragged = true;
    setText(byId("rewind-text"), `to ${clock(slider.valueAsNumber)}`);
  };
  slider.onchange = () => {
    isDragged = false;
    // The end means the very latest time, which has moved on if the session is running.
    rewind(slider.value === slider.max ? LATEST : `${Math.round(slider.valueAsNumber)}ms`);
  };
  // A drag that ends where it began changes nothing, and so has no `change` event.
  slider.onpointerup = slider.onblur = () => {
    isDragged = false;
    requestAnimationFrame(() => state && draw(state));
  };
  byId("latest").onclick = ({ target }) => target.ariaDisabled === "true" || rewind(LATEST);
  return { rewind, draw };
}
