// The selected event in full, with its frame's bytes and fields.

const BYTES_PER_LINE = 8;

/** Lines of an offset, the bytes in hex, and those of them that are printable. */
function hexDump(hex) {
  const bytes = hex.match(/../g) ?? [];
  const printable = (byte) => (byte >= "20" && byte < "7f" ? String.fromCharCode(parseInt(byte, 16)) : "·");
  const lines = [];
  for (let offset = 0; offset < bytes.length; offset += BYTES_PER_LINE) {
    const line = bytes.slice(offset, offset + BYTES_PER_LINE);
    const columns = [offset.toString(16).padStart(4, "0"), line.join(" ").padEnd(3 * BYTES_PER_LINE - 1)];
    lines.push([...columns, line.map(printable).join("")].join("  "));
  }
  return lines.join("\n");
}

function describeEvent({ events, parties }, index) {
  const facts = [formatTime(events.times[index], 1), events.sources[index]];
  if (events.isMessage(index)) facts.push(`${parties[events.from[index]]} → ${parties[events.to[index]]}`);
  if (events.isLost[index]) facts.push("lost");
  const parts = [element("h3", "", facts.join(" · ")), element("p", "text", events.texts[index])];
  const frame = events.frame(index);
  if (!frame) return parts;
  const size = formatCount(frame.hex.length / 2, "byte");
  const fields = frame.fields.map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value)));
  return [
    ...parts,
    element("h4", "", frame.kind === null ? size : `${frame.kind}, ${size}`),
    element("pre", "bytes", hexDump(frame.hex)),
    element("dl", "fields", ...fields),
  ];
}

function followSelection(panel, run, view) {
  view.on(["selection"], () => {
    panel.hidden = view.selected === null;
    panel.querySelector(".content").replaceChildren(...(panel.hidden ? [] : describeEvent(run, view.selected)));
  });
}
