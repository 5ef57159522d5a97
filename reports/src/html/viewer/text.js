// Times and values in words, and elements that hold them. Times are in microseconds.

const SECOND = 1e6;
const TIME_UNITS = { d: 86400 * SECOND, h: 3600 * SECOND, m: 60 * SECOND, s: SECOND, ms: 1e3, us: 1 };

/** A time as scenarios write it, such as `10m2.5s`, cut to a multiple of `precision`. */
function formatTime(time, precision = 1000) {
  let rest = Math.floor(time / precision) * precision;
  if (rest > 0 && rest < SECOND && rest % 1000 === 0) return `${rest / 1000}ms`;
  let text = "";
  for (const unit of ["d", "h", "m"]) {
    if (rest >= TIME_UNITS[unit]) text += Math.floor(rest / TIME_UNITS[unit]) + unit;
    rest %= TIME_UNITS[unit];
  }
  return rest > 0 || text === "" ? `${text}${rest / SECOND}s` : text;
}

/** Reads a time such as `1h 5m`. A bare number is in seconds. Gives null for anything else. */
function parseTime(text) {
  const compact = text.toLowerCase().replace(/\s/g, "").replace("min", "m").replace(/^[\d.]+$/, "$&s");
  const terms = [...compact.matchAll(/(\d+\.?\d*|\.\d+)(ms|us|d|h|m|s)/g)];
  if (terms.length === 0 || terms.map(([term]) => term).join("") !== compact) return null;
  return Math.round(terms.reduce((sum, [, count, unit]) => sum + count * TIME_UNITS[unit], 0));
}

/** A number to six significant digits, unless it is whole. */
function formatNumber(value) {
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
}

function formatCount(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** Spells out control characters, as the rest of the page does. */
function showControls(text) {
  const spell = (c) => (c === "\r" ? "\\r" : `\\u{${c.charCodeAt(0).toString(16)}}`);
  return text.replace(/[\0-\x08\x0b-\x1f\x7f-\x9f]/g, spell);
}

/** A new element. A child that is a string stays text, whatever is in it. */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.map((child) => (typeof child === "string" ? showControls(child) : child)));
  return made;
}

/** A time that wraps between its units in a narrow column. */
function timeElement(time) {
  const parts = formatTime(time).split(/(?<=[dhm])(?=\d)/);
  return element("time", "", ...parts.flatMap((part) => [element("wbr"), part]).slice(1));
}

/** Leaves an unchanged text alone, which spares the browser a layout. */
function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Calls `accept` with each time that is typed into `input`, and marks anything else as wrong. */
function onTimeTyped(input, accept) {
  input.addEventListener("change", () => {
    const time = parseTime(input.value);
    input.setAttribute("aria-invalid", String(time === null || accept(time) === false));
  });
}

function showTime(input, time, precision) {
  input.value = formatTime(time, precision);
  input.removeAttribute("aria-invalid");
}
