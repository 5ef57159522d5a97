// One run's signals and events, as `data.rs` writes them.

/** How many changes of a number share one entry in its table of extremes. */
const BLOCK_CHANGES = 128;

/** How many of the sorted `values` are at most `limit`. */
function countUpTo(values, limit) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

function runningSums(differences) {
  let sum = 0;
  return Float64Array.from(differences, (difference) => (sum += difference));
}

/** A signal's values over time. It keeps tables, so that a long stretch is quick to sum up. */
class Signal {
  #timeOn;
  #blocks;

  constructor(data, end) {
    this.name = data.name;
    this.kind = data.kind;
    this.states = data.states;
    this.hasValue = data.hasValue;
    this.isHex = data.isHex;
    this.limit = data.limit && { value: data.limit[0], name: data.limit[1] };
    this.times = runningSums(data.times);
    // JSON has null for a number that is not finite.
    this.values = data.steps ? runningSums(data.steps) : Float64Array.from(data.values, (value) => value ?? NaN);
    this.knownFrom = this.times[0];
    this.knownUntil = data.knownUntil ?? end;
  }

  /** The position of the change that is in force at `time`. */
  indexAt(time) {
    return Math.max(0, countUpTo(this.times, time) - 1);
  }

  show(value) {
    if (this.kind === "flag") return String(value !== 0);
    if (this.isHex && value >= 0) return `0x${value.toString(16).padStart(2, "0")}`;
    return this.states[value] ?? formatNumber(value);
  }

  showAt(time) {
    if (!this.hasValue) return "no value";
    const isKnown = this.knownFrom <= time && time <= this.knownUntil;
    return isKnown ? this.show(this.values[this.indexAt(time)]) : "not kept";
  }

  /** For how long it has been other than zero up to `time`. */
  timeOnUntil(time) {
    const { times, values } = this;
    this.#timeOn ??= runningSums(times.map((at, index) => (values[index - 1] ? at - times[index - 1] : 0)));
    const index = this.indexAt(time);
    return this.#timeOn[index] + (values[index] ? time - times[index] : 0);
  }

  /** The least and the greatest of the values from position `first` to `last`. */
  extremes(first, last) {
    this.#blocks ??= [];
    let [low, high] = [Infinity, -Infinity];
    for (let index = first; index <= last; ) {
      let [least, greatest] = [this.values[index], this.values[index]];
      if (index % BLOCK_CHANGES === 0 && index + BLOCK_CHANGES <= last) {
        const block = index / BLOCK_CHANGES;
        [least, greatest] = this.#blocks[block] ??= this.extremes(index, index + BLOCK_CHANGES - 1);
        index += BLOCK_CHANGES;
      } else {
        index += 1;
      }
      if (least < low) low = least;
      if (greatest > high) high = greatest;
    }
    return [low, high];
  }
}

/** The events of a run, as a list for each property. */
class Events {
  constructor(data, frames) {
    Object.assign(this, data);
    this.count = data.texts.length;
    this.times = runningSums(data.times);
    let known = 0;
    this.frames = data.frames.map((back) => (back < 0 ? null : frames[back === 0 ? known++ : known - back]));
  }

  isMessage(index) {
    return this.from[index] !== this.to[index];
  }

  /** The bytes of the event's frame in hex, with its kind and its fields. Null if it has none. */
  frame(index) {
    if (!this.frames[index]) return null;
    const [hex, meaning] = this.frames[index];
    return { hex, kind: meaning?.[0] ?? null, fields: meaning?.[1] ?? [] };
  }
}

async function unpackRun(base64) {
  const packed = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const unpacked = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const data = await new Response(unpacked).json();
  return {
    ...data,
    signals: data.signals.map((signal) => new Signal(signal, data.end)),
    events: new Events(data.events, data.frames),
  };
}
