// The signals: a lane for each that is plotted, and the value of every one at the cursor.

/** A click this close to a change puts the cursor on it. */
const SNAP_PX = 5;

function readTheme() {
  const style = getComputedStyle(document.documentElement);
  const names = ["ink", "soft", "sunk", "blue", "fail", "key"];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
}

class Timeline {
  /** For each signal: its lane, its chip among the other signals, and its value in both. */
  #entries = new Map();
  #plotted = new Set();

  constructor(root, run, view, filters) {
    Object.assign(this, { root, run, view, filters });
    this.find = (selector) => root.querySelector(selector);
    for (const signal of run.signals) this.#addEntry(signal);
    for (const name of run.lanes) this.plot(name);
    this.#addMarks();

    const snap = (time, timePerPixel) => this.#snap(time, SNAP_PX * timePerPixel);
    handlePointers(this.find(".lanes"), this.find(".marks"), this.find(".band"), view, snap);
    handleOverview(this.find(".overview"), view);
    onTimeTyped(this.find("[name=cursor]"), (time) => view.setCursor(time));
    this.find("[name=signal]").addEventListener("input", () => this.#showChips());

    view.on(["size", "filters"], () => this.#drawOverview());
    view.on(["size", "filters", "range", "lanes"], () => this.#drawLanes());
    view.on(["range", "cursor", "hover"], () => this.#placeMarks());
    view.on(["cursor", "hover"], () => this.#showValues());
    view.on(["lanes"], () => this.#showChips());
  }

  /** Gives the signal a lane, if it has none. */
  plot(name) {
    const entry = this.#entries.get(name);
    if (this.#plotted.has(entry)) return;
    this.#plotted.add(entry);
    this.find(".signal-lanes").append(entry.lane);
    this.view.notify("lanes");
  }

  /** Plots these signals, and marks them as the ones to look at. */
  blame(names) {
    for (const name of names) this.plot(name);
    for (const [name, { lane }] of this.#entries) lane.classList.toggle("blamed", names.includes(name));
  }

  /** Moves the cursor to the next change of a plotted signal, or with -1 to the one before. */
  step(direction) {
    const { cursor } = this.view;
    const times = this.#changesAround(direction > 0 ? cursor : cursor - 1).filter((at) => (at - cursor) * direction > 0);
    if (times.length > 0) this.view.setCursor(direction > 0 ? Math.min(...times) : Math.max(...times));
  }

  /** Of each plotted signal, the last change up to `time` and the first after it. */
  #changesAround(time) {
    return [...this.#plotted].flatMap(({ signal }) => {
      const index = signal.indexAt(time);
      return [...signal.times.subarray(index, index + 2)];
    });
  }

  #snap(time, reach) {
    const times = [...this.#changesAround(time), ...this.run.failures.map((failure) => failure.at)];
    const near = times.filter((at) => Math.abs(at - time) <= reach && this.view.includes(at));
    return near.sort((a, b) => Math.abs(a - time) - Math.abs(b - time))[0] ?? time;
  }

  #addEntry(signal) {
    const values = [element("span", "value"), element("span", "value")];
    const [remove, canvas] = [element("button", "remove", "×"), element("canvas")];
    const label = element("div", "label", element("span", "name", signal.name), values[0], remove);
    const lane = element("div", `lane ${signal.kind}`, label, canvas);
    const chip = element("button", "chip", element("span", "name", signal.name), values[1]);
    lane.dataset.signal = chip.dataset.signal = label.title = signal.name;
    lane.classList.toggle("limited", Boolean(signal.limit));
    chip.classList.toggle("constant", signal.times.length === 1);
    remove.setAttribute("aria-label", `Remove the plot of ${signal.name}`);
    const entry = { signal, lane, canvas, chip, values };
    chip.addEventListener("click", () => {
      this.plot(signal.name);
      remove.focus();
    });
    remove.addEventListener("click", () => {
      this.#plotted.delete(entry);
      lane.remove();
      this.view.notify("lanes");
    });
    this.#entries.set(signal.name, entry);
    this.find(".chips").append(chip);
  }

  #addMarks() {
    this.marks = [];
    for (const { at, cause } of this.run.failures) {
      const failure = element("div", "mark failure");
      failure.title = `A check failed at ${formatTime(at, 1)}`;
      this.marks.push([failure, at]);
      const whole = failure.cloneNode();
      whole.style.left = `${(100 * at) / this.view.end}%`;
      this.find(".overview").append(whole);
      if (cause?.at && cause.at !== at) this.marks.unshift([element("div", "mark change"), cause.at]);
    }
    this.find(".marks").prepend(...this.marks.map(([mark]) => mark));
  }

  #placeMarks() {
    const { view } = this;
    const cursors = [[this.find(".mark.cursor"), view.cursor], [this.find(".mark.hover"), view.hover]];
    for (const [mark, at] of [...this.marks, ...cursors]) {
      mark.hidden = at === null || !view.includes(at);
      mark.style.left = `${(100 * (at - view.from)) / view.span}%`;
    }
    const { style } = this.find(".window");
    style.left = `${(100 * view.from) / view.end}%`;
    style.width = `${(100 * view.span) / view.end}%`;
  }

  #showValues() {
    const { readAt, hover, precision } = this.view;
    showTime(this.find("[name=cursor]"), readAt, hover === null ? Math.min(precision, 1000) : precision);
    for (const { signal, values } of this.#entries.values()) {
      const text = signal.showAt(readAt);
      for (const value of values) setText(value, text);
    }
  }

  #showChips() {
    const wanted = this.find("[name=signal]").value.trim().toLowerCase();
    for (const [name, entry] of this.#entries) {
      entry.chip.hidden = this.#plotted.has(entry) || !name.toLowerCase().includes(wanted);
    }
  }

  #drawOverview() {
    const canvas = this.find(".overview canvas");
    const whole = { from: 0, to: this.view.end };
    drawEvents(new Plot(canvas, whole, canvas.getBoundingClientRect(), readTheme()), this.filters.passed);
  }

  #drawLanes() {
    const jobs = [
      [this.find(".axis canvas"), drawAxis],
      [this.find(".events canvas"), (plot) => drawEvents(plot, this.filters.passed)],
      ...[...this.#plotted].map(({ canvas, signal }) => [canvas, (plot) => drawSignal(plot, signal, this.run.palette)]),
    ];
    // Measuring between two drawings would make the browser lay the page out each time.
    const [sizes, theme] = [jobs.map(([canvas]) => canvas.getBoundingClientRect()), readTheme()];
    jobs.forEach(([canvas, draw], index) => {
      if (sizes[index].width > 0) draw(new Plot(canvas, this.view, sizes[index], theme));
    });
  }
}
