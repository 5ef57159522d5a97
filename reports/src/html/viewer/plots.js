// Draws on the canvases of the timeline. The work depends on their width, not on the run's length.

const AXIS_STEPS = [
  ...[1, 10, 100, 1e3, 1e4, 1e5].flatMap((decade) => [decade, 2 * decade, 5 * decade]),
  ...[1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200].map((s) => s * SECOND),
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000].map((days) => days * TIME_UNITS.d),
];
const LETTER_PX = 7;

/** A cleared canvas that shows the times `from` to `to`, in CSS pixels. */
class Plot {
  constructor(canvas, { from, to }, { width, height }, theme) {
    const scale = window.devicePixelRatio;
    // Setting the size clears the canvas.
    canvas.width = Math.round(width * scale);
    canvas.height = Math.round(height * scale);
    this.context = canvas.getContext("2d");
    this.context.scale(scale, scale);
    this.context.font = "11px system-ui, sans-serif";
    this.context.textBaseline = "middle";
    Object.assign(this, { from, to, width, height, theme });
  }

  x(time) {
    return ((time - this.from) / (this.to - this.from)) * this.width;
  }

  time(x) {
    return this.from + (x / this.width) * (this.to - this.from);
  }

  fill(colour, x, y, width, height, opacity = 1) {
    this.context.fillStyle = colour;
    this.context.globalAlpha = opacity;
    this.context.fillRect(x, y, width, height);
    this.context.globalAlpha = 1;
  }

  write(text, colour, x, y, align = "center") {
    this.context.fillStyle = colour;
    this.context.textAlign = align;
    this.context.fillText(text, x, y);
  }

  /** Writes on a patch of background, so that the text can be read over a curve. */
  tag(text, x, y, align) {
    const width = this.context.measureText(text).width + 4;
    this.fill(this.theme.sunk, align === "left" ? x - 2 : x - width + 2, y - 6, width, 12, 0.85);
    this.write(text, this.theme.soft, x, y, align);
  }

  /** Round times that are far enough apart for their labels. */
  marks() {
    const fits = (step) => {
      const last = Math.floor(this.to / step) * step;
      const letters = Math.max(formatTime(last, 1).length, formatTime(Math.abs(last - step), 1).length);
      return this.x(this.from + step) >= Math.max(letters + 2, 8) * LETTER_PX;
    };
    const step = AXIS_STEPS.find(fits) ?? this.to;
    const marks = [];
    for (let time = Math.ceil(this.from / step) * step; time <= this.to; time += step) marks.push(time);
    return marks;
  }

  /** Calls `draw` with the left edge and the two times of each column of pixels. */
  eachColumn(draw) {
    for (let x = 0; x < this.width; x++) draw(x, this.time(x), this.time(x + 1));
  }
}

function drawAxis(plot) {
  for (const time of plot.marks()) {
    const [x, text] = [plot.x(time), formatTime(time, 1)];
    const half = plot.context.measureText(text).width / 2;
    plot.fill(plot.theme.soft, Math.min(Math.round(x), plot.width - 1), plot.height - 4, 1, 4);
    plot.write(text, plot.theme.soft, clamp(x, half, plot.width - half), plot.height - 11);
  }
}

/** A tick for each event that passes the filters: key events above, losses below. */
function drawEvents(plot, { times, keyTimes, lostTimes }) {
  const third = plot.height / 3;
  const rows = [
    [keyTimes, plot.theme.key],
    [times, plot.theme.blue],
    [lostTimes, plot.theme.fail],
  ];
  rows.forEach(([rowTimes, colour], row) => {
    let before = countUpTo(rowTimes, plot.from - 1);
    plot.eachColumn((x, _, to) => {
      const count = countUpTo(rowTimes, to) - before;
      before += count;
      if (count > 0) plot.fill(colour, x, row * third, 1.5, third - 1, Math.min(1, 0.6 + count / 20));
    });
  });
}

function drawSignal(plot, signal, palette) {
  const [first, last] = [signal.indexAt(plot.from), signal.indexAt(plot.to)];
  if (signal.kind === "number") drawNumber(plot, signal, signal.extremes(first, last));
  else if (last - first < plot.width / 2) drawStretches(plot, signal, first, last, palette);
  else drawShares(plot, signal, palette);
  // Of a very long run, the page has only a part.
  const [left, right] = [plot.x(signal.knownFrom), plot.x(signal.knownUntil)];
  if (left > 0) plot.context.clearRect(0, 0, Math.min(left, plot.width), plot.height);
  if (right < plot.width) plot.context.clearRect(Math.max(right, 0), 0, plot.width, plot.height);
}

/** A bar for each stretch of a flag or a state, with the state's name where there is room. */
function drawStretches(plot, signal, first, last, palette) {
  for (let index = first; index <= last; index++) {
    const value = signal.values[index];
    const left = clamp(plot.x(signal.times[index]), 0, plot.width - 1);
    const right = index < last ? plot.x(signal.times[index + 1]) : plot.width;
    if (value > 0) plot.fill(palette[(value - 1) % palette.length], left, 0, Math.max(right - left, 1), plot.height);
    const name = signal.states[value];
    if (name && (name.length + 1) * LETTER_PX < right - left) {
      plot.write(name, value > 0 ? "#fff" : plot.theme.soft, (left + right) / 2, plot.height / 2);
    }
  }
}

/** Where changes crowd, a column's shade gives the share of the time that the signal was on. */
function drawShares(plot, signal, palette) {
  plot.eachColumn((x, from, to) => {
    const share = (signal.timeOnUntil(to) - signal.timeOnUntil(from)) / (to - from);
    if (!(share > 0)) return;
    const middle = signal.values[signal.indexAt((from + to) / 2)];
    const value = middle || signal.extremes(signal.indexAt(from), signal.indexAt(to))[1];
    plot.fill(palette[(value - 1) % palette.length], x, 0, 1, plot.height, 0.2 + 0.8 * share);
  });
}

/** Each column reaches from its least value to its greatest, so no spike is lost. */
function drawNumber(plot, signal, [least, greatest]) {
  if (least > greatest) return;
  const limit = signal.limit?.value;
  const high = Math.max(greatest, limit ?? -Infinity);
  let low = Math.min(least, limit ?? Infinity);
  // An axis from zero would flatten a temperature, or a count late in the run.
  if (low > 0 && (low <= high - low || low === high || signal.limit)) low = 0;
  const y = (value) => plot.height - 2 - ((value - low) / (high - low || 1)) * (plot.height - 4);
  // Neighbouring columns that look alike are drawn as one.
  const runs = [];
  plot.eachColumn((x, from, to) => {
    const [bottom, top] = signal.extremes(signal.indexAt(from), signal.indexAt(to)).map(y);
    const last = runs.at(-1);
    if (last?.top === top && last.bottom === bottom) last.width += 1;
    else runs.push({ x, width: 1, top, bottom });
  });
  for (const { x, width, top, bottom } of runs) {
    plot.fill(plot.theme.blue, x, top, width, plot.height - top, 0.18);
    plot.fill(plot.theme.blue, x, top, width, bottom - top, 0.45);
    for (const edge of [top, bottom]) plot.fill(plot.theme.blue, x, edge - 0.75, width, 1.5);
  }
  if (signal.limit) {
    for (let x = 0; x < plot.width; x += 8) plot.fill(plot.theme.ink, x, Math.round(y(limit)), 4, 1);
    plot.tag(`${signal.limit.name} ${formatNumber(limit)}`, plot.width - 4, clamp(y(limit) + 9, 7, plot.height - 7), "right");
  }
  if (high > low) plot.tag(signal.show(high), 4, 7, "left");
  if (low !== 0) plot.tag(signal.show(low), 4, plot.height - 7, "left");
}
