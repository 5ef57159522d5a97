// Decides which events the message chart and the strips of the timeline show.

class Filters {
  constructor(form, run, view) {
    Object.assign(this, { form, view, events: run.events });
    const { frames, sources } = this.events;
    const kinds = frames.map((frame) => frame?.[1]?.[0]).filter((kind) => kind !== undefined);
    this.#offer("kind", [...new Set(kinds)].sort());
    this.#offer("source", [...new Set(sources)].sort());
    this.#offer("party", run.parties, (_, index) => index);
    form.addEventListener("input", () => this.#apply());
    form.addEventListener("submit", (event) => event.preventDefault());
    this.#apply();
  }

  /** Lets the event at `index` through, by dropping all filters if it takes that. */
  admit(index) {
    if (this.passed.indexes.includes(index)) return;
    this.form.reset();
    this.#apply();
  }

  /** Fills a menu, and hides it if there is nothing to choose. */
  #offer(name, choices, valueOf = (choice) => choice) {
    const menu = this.form.elements[name];
    choices.forEach((choice, index) => menu.add(new Option(showControls(choice), valueOf(choice, index))));
    menu.hidden = choices.length < 2;
  }

  /** One test for each filter that is set. */
  #tests() {
    const { events } = this;
    const { words, show, kind, source, party } = Object.fromEntries(new FormData(this.form));
    const tests = [];
    if (show === "messages") tests.push((index) => events.isMessage(index));
    if (show === "lost") tests.push((index) => events.isLost[index]);
    if (show === "key") tests.push((index) => events.isKey[index]);
    if (kind) tests.push((index) => events.frames[index]?.[1]?.[0] === kind);
    if (source) tests.push((index) => events.sources[index] === source);
    if (party) tests.push((index) => events.from[index] === Number(party) || events.to[index] === Number(party));
    for (const word of words.toLowerCase().split(/\s+/)) {
      const [isExcluded, wanted] = [word.startsWith("-"), word.replace(/^-/, "")];
      if (wanted) tests.push((index) => this.#searchText(index).includes(wanted) !== isExcluded);
    }
    return tests;
  }

  #searchText(index) {
    const { sources, texts, frames } = this.events;
    this.searchTexts ??= texts.map((text, at) => `${sources[at]}: ${text} ${frames[at]?.[0] ?? ""}`.toLowerCase());
    return this.searchTexts[index];
  }

  #apply() {
    const { count, times, isKey, isLost } = this.events;
    const tests = this.#tests();
    const all = Int32Array.from({ length: count }, (_, index) => index);
    const indexes = all.filter((index) => tests.every((test) => test(index)));
    const timesOf = (chosen) => Float64Array.from(chosen, (index) => times[index]);
    this.isSet = tests.length > 0;
    /** The events that pass: their positions, their times, and the times of two sorts of them. */
    this.passed = {
      indexes,
      times: timesOf(indexes),
      keyTimes: timesOf(indexes.filter((index) => isKey[index])),
      lostTimes: timesOf(indexes.filter((index) => isLost[index])),
    };
    this.view.notify("filters");
  }
}
