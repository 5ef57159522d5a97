// Turns the mouse, fingers and keys into changes of the view.

/** A pointer that moves less than this has clicked. */
const CLICK_SLOP_PX = 4;
/** A wheel that scrolled the page this recently goes on scrolling it over a plot. */
const SCROLL_PAUSE_MS = 400;
const PAN_SHARE = 0.25;

let pageScrolledAtMs = -Infinity;
addEventListener("scroll", (event) => (pageScrolledAtMs = event.timeStamp));

/** Where a pointer is across `area`, from 0 to 1. */
function shareAcross(area, event) {
  const { left, width } = area.getBoundingClientRect();
  return (event.clientX - left) / width;
}

/**
 * Handles the pointers on `surface`. `area` is the part of it that spans the view, and `band` shows
 * a range while it is being chosen. `snap` moves a clicked time onto a change close by.
 */
function handlePointers(surface, area, band, view, snap) {
  const timeAt = (share) => view.from + share * view.span;
  /** For each pointer that is down: where it is, and the time that it holds on to. */
  const grips = new Map();
  let press = null;

  const isOnPlot = (event) => shareAcross(area, event) >= 0 && !event.target.closest("button");
  const chosenShares = (event) => [press.share, clamp(shareAcross(area, event), 0, 1)].sort((a, b) => a - b);

  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !isOnPlot(event)) return;
    const share = shareAcross(area, event);
    surface.setPointerCapture(event.pointerId);
    grips.set(event.pointerId, { share, time: timeAt(share) });
    press = { share, x: event.clientX, isChoosing: event.shiftKey, hasMoved: grips.size > 1 };
  });

  surface.addEventListener("pointermove", (event) => {
    const [grip, share] = [grips.get(event.pointerId), shareAcross(area, event)];
    if (!grip) return view.setHover(share >= 0 && event.pointerType === "mouse" ? timeAt(share) : null);
    grip.share = share;
    press.hasMoved ||= Math.abs(event.clientX - press.x) > CLICK_SLOP_PX;
    if (!press.hasMoved) return;
    if (press.isChoosing) {
      const [left, right] = chosenShares(event);
      band.hidden = false;
      band.style.left = `${100 * left}%`;
      band.style.width = `${100 * (right - left)}%`;
      return;
    }
    // One finger keeps its time under it, and so do two, which zooms.
    const [first, second] = grips.values();
    const span = second ? Math.abs((second.time - first.time) / (second.share - first.share)) : view.span;
    if (!Number.isFinite(span)) return;
    const limited = clamp(span, MIN_SPAN, view.end);
    view.show(first.time - first.share * limited, first.time + (1 - first.share) * limited);
  });

  const release = (event) => {
    if (!grips.delete(event.pointerId)) return;
    band.hidden = true;
    for (const grip of grips.values()) grip.time = timeAt(grip.share);
    if (event.type === "pointercancel") return;
    if (!press.hasMoved) view.setCursor(snap(timeAt(press.share), view.span / area.clientWidth));
    else if (press.isChoosing) view.show(...chosenShares(event).map(timeAt));
  };
  surface.addEventListener("pointerup", release);
  surface.addEventListener("pointercancel", release);
  surface.addEventListener("pointerleave", () => view.setHover(null));

  surface.addEventListener("dblclick", (event) => {
    if (isOnPlot(event)) view.zoom(1 / 4, timeAt(shareAcross(area, event)));
  });

  const onWheel = (event) => {
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    const isSideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    const isForPage = event.timeStamp - pageScrolledAtMs < SCROLL_PAUSE_MS || (event.deltaY > 0 && view.span === view.end);
    if (!isOnPlot(event) || (isForPage && !isSideways && !event.ctrlKey)) return;
    event.preventDefault();
    if (isSideways) return view.pan(((event.deltaX || event.deltaY) * pixels * view.span) / area.clientWidth);
    // A pinch on a touchpad comes as a wheel with Ctrl, in small steps.
    const exponent = clamp(event.deltaY * pixels * (event.ctrlKey ? 0.01 : 0.003), -0.7, 0.7);
    view.zoom(Math.exp(exponent), timeAt(shareAcross(area, event)));
  };
  surface.addEventListener("wheel", onWheel, { passive: false });
}

/** Pressing or dragging on the strip of the whole run moves the view there. */
function handleOverview(strip, view) {
  const centre = (event) => view.pan(shareAcross(strip, event) * view.end - view.from - view.span / 2);
  strip.addEventListener("pointerdown", (event) => {
    strip.setPointerCapture(event.pointerId);
    centre(event);
  });
  strip.addEventListener("pointermove", (event) => {
    if (strip.hasPointerCapture(event.pointerId)) centre(event);
  });
}

/** Wires each button with a `data-action` to its action, and to the keys in its `data-keys`. */
function handleButtons(root, actions) {
  const buttons = [...root.querySelectorAll("button[data-action]")];
  for (const button of buttons) {
    const action = actions[button.dataset.action];
    if (action) button.addEventListener("click", action);
    else button.hidden = true;
  }
  return (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
    const button = buttons.find((button) => !button.hidden && button.dataset.keys.split(" ").includes(event.key));
    if (!button) return;
    event.preventDefault();
    button.click();
  };
}
