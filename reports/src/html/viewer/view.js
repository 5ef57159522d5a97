// What the reader is looking at. Every part of the viewer draws itself from this.

const MIN_SPAN = 100;

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

class View {
  #listeners = [];
  #changed = new Set();

  constructor(end) {
    this.end = Math.max(end, MIN_SPAN);
    this.from = 0;
    this.to = this.end;
    /** Where the reader has put the cursor. */
    this.cursor = 0;
    /** The time under the mouse, which stands in for the cursor while there is one. */
    this.hover = null;
    /** The position of the event whose details are shown. */
    this.selected = null;
  }

  get span() {
    return this.to - this.from;
  }

  get readAt() {
    return this.hover ?? this.cursor;
  }

  /** The finest unit that is worth showing in a time. */
  get precision() {
    return this.span > 120 * SECOND ? SECOND : this.span > SECOND / 10 ? 1000 : 1;
  }

  includes(time) {
    return this.from <= time && time <= this.to;
  }

  /** Calls `listener` before the next paint whenever one of `topics` has changed. */
  on(topics, listener) {
    this.#listeners.push({ topics, listener });
  }

  notify(topic) {
    if (this.#changed.size === 0) requestAnimationFrame(() => this.#flush());
    this.#changed.add(topic);
  }

  #flush() {
    const changed = this.#changed;
    this.#changed = new Set();
    for (const { topics, listener } of this.#listeners) {
      if (topics.some((topic) => changed.has(topic))) listener(changed);
    }
  }

  /** Shows this range, moved to lie within the run. */
  show(from, to) {
    const span = clamp(Math.round(to - from), MIN_SPAN, this.end);
    this.from = clamp(Math.round(from), 0, this.end - span);
    this.to = this.from + span;
    this.notify("range");
  }

  pan(time) {
    this.show(this.from + time, this.to + time);
  }

  /** Scales the span by `factor`. The time `anchor` stays where it is on the screen. */
  zoom(factor, anchor = this.includes(this.cursor) ? this.cursor : this.from + this.span / 2) {
    const span = clamp(this.span * factor, MIN_SPAN, this.end);
    const from = anchor - ((anchor - this.from) * span) / this.span;
    this.show(from, from + span);
  }

  /** Puts the cursor at `time`, and pans there if that is out of sight. */
  setCursor(time) {
    this.cursor = clamp(Math.round(time), 0, this.end);
    this.hover = null;
    if (!this.includes(this.cursor)) this.pan(this.cursor - this.from - this.span / 2);
    this.notify("cursor");
  }

  setHover(time) {
    this.hover = time === null ? null : clamp(Math.round(time), this.from, this.to);
    this.notify("hover");
  }

  select(index) {
    this.selected = index;
    this.notify("selection");
  }
}
