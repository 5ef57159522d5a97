// The verdict, and the scenario's expectations.

import { byId, clock, element, setText } from "/dom.js";

const STATUS_WORDS = { waiting: "waiting", holding: "holds so far", passed: "passed", failed: "failed", late: "broke later" };
/** The verdict names this many broken checks; the list below it has every expectation. */
const NAMED_FAILURES = 5;

/** The invariants and expectations that have broken, earliest first. */
export function failures({ broken, expectations }) {
  const failed = expectations.filter(({ status }) => status === "failed" || status === "late");
  const describe = ({ text, status, at, at_ms, values }) => {
    const details = values.map(([name, value]) => `${name} = ${value}`).join(", ");
    return { name: text, at, at_ms, details, isLate: status === "late" };
  };
  const invariants = broken.map(({ name, at, at_ms, rule }) => ({ name, at, at_ms, details: rule }));
  return [...invariants, ...failed.map(describe)].sort((one, other) => one.at_ms - other.at_ms);
}

/** Returns the function that draws a state. `rewind` takes a time as a scenario would write it. */
export function mountChecks(rewind) {
  let drawn;
  return (state) => {
    const key = JSON.stringify([state.broken, state.expectations]);
    if (key === drawn) return;
    drawn = key;
    drawVerdict(state, rewind);
    drawExpectations(state);
  };
}

function drawVerdict(state, rewind) {
  const all = failures(state);
  const lines = all.slice(0, NAMED_FAILURES).map(({ name, at, at_ms, details, isLate }) => {
    const when = `${clock(at_ms)}${isLate ? ", after the scenario's end" : ""}`;
    const text = element("span", {}, `${name} broke at ${when}${details && ": "}${details}`);
    return element("p", {}, text, element("button", { ariaLabel: `Rewind to where ${name} broke`, onclick: () => rewind(at) }, "Go there"));
  });
  if (all.length > NAMED_FAILURES) lines.push(element("p", {}, `and ${all.length - NAMED_FAILURES} more`));
  const isRed = all.some(({ isLate }) => !isLate);
  byId("verdict").className = isRed ? "error" : all.length ? "warning" : "";
  const fine = `Every invariant holds${state.expectations.length ? ", and no expectation has failed" : ""}`;
  byId("verdict").replaceChildren(...(lines.length ? lines : [fine]));
}

function drawExpectations({ expectations, end_ms }) {
  byId("expected").hidden = !expectations.length;
  const passed = expectations.filter(({ status }) => status === "passed" || status === "late").length;
  setText(byId("expected-count"), `${passed} of ${expectations.length} passed. The scenario ends at ${clock(end_ms)}.`);
  byId("expectations").replaceChildren(...expectations.map(({ text, status }) =>
    element("li", { className: status }, element("b", {}, STATUS_WORDS[status]), element("code", {}, text))));
}
