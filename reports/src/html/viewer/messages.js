// The message chart. It lists every event in view, but only the rows on screen exist as elements.

/** Browsers limit an element's height. A longer list scrolls by more than a pixel for each pixel. */
const MAX_LIST_PX = 8e6;

let rowsMade = 0;

class Messages {
  /** The events in view: their positions in the run, and their times. */
  #indexes = [];
  #times = [];
  #rowHeight = 40;
  /** How far the list is scrolled, in pixels of its full length. */
  #offset = 0;
  /** The `scrollTop` that goes with that, which tells our own scrolling from the reader's. */
  #scrollTop = 0;

  constructor(root, run, view, filters) {
    Object.assign(this, { root, run, view, filters });
    this.list = root.querySelector(".list");
    this.rows = root.querySelector(".rows");
    root.querySelector(".chart").style.setProperty("--parties", Math.max(run.parties.length, 1));
    root.querySelector(".parties .way").append(...run.parties.map((party) => element("b", "", party)));
    root.classList.toggle("no-parties", run.parties.length === 0);

    this.list.addEventListener("scroll", () => this.#onScroll());
    this.list.addEventListener("keydown", (event) => this.#onKey(event));
    this.list.addEventListener("click", (event) => {
      const row = event.target.closest(".row");
      if (row) this.select(Number(row.dataset.index));
    });
    view.on(["range", "filters", "size", "cursor", "selection"], (changed) => this.#update(changed));
  }

  /** Shows the details of the event at `index`, and puts the cursor on it. */
  select(index) {
    this.filters.admit(index);
    this.view.setCursor(this.run.events.times[index]);
    this.view.select(index);
  }

  /** How far the list can scroll: at its full length, and as the browser has it. */
  #travel() {
    const [length, height] = [this.#indexes.length * this.#rowHeight, this.list.clientHeight];
    return [Math.max(length - height, 0), Math.max(Math.min(length, MAX_LIST_PX) - height, 0)];
  }

  #onScroll() {
    if (this.list.scrollTop === this.#scrollTop) return;
    const [full, actual] = this.#travel();
    this.#scrollTop = this.list.scrollTop;
    this.#offset = clamp((this.#scrollTop * full) / (actual || 1), 0, full);
    this.#draw();
  }

  #scrollTo(offset) {
    const [full, actual] = this.#travel();
    this.#offset = clamp(offset, 0, full);
    this.list.scrollTop = (this.#offset * actual) / (full || 1);
    this.#scrollTop = this.list.scrollTop;
  }

  #update(changed) {
    const { view } = this;
    const isRefilled = ["range", "filters", "size"].some((topic) => changed.has(topic));
    if (isRefilled) this.#refill();
    const selected = this.#selectedRow();
    if (selected >= 0 && !isRefilled) {
      this.#scrollTo(clamp(this.#offset, (selected + 1) * this.#rowHeight - this.list.clientHeight, selected * this.#rowHeight));
    } else if (isRefilled || changed.has("cursor")) {
      // What led to the cursor matters more than what followed it.
      const anchor = view.includes(view.cursor) ? view.cursor : view.from + view.span / 2;
      const row = selected >= 0 ? selected + 1 : countUpTo(this.#times, anchor);
      this.#scrollTo((row - Math.floor((0.7 * this.list.clientHeight) / this.#rowHeight)) * this.#rowHeight);
    }
    this.#draw();
    if (changed.has("selection")) this.#uncoverSelection();
  }

  /** The row of the selected event if the cursor is still on it, and otherwise -1. */
  #selectedRow() {
    const { selected, cursor } = this.view;
    return selected !== null && this.run.events.times[selected] === cursor ? this.#indexes.indexOf(selected) : -1;
  }

  #refill() {
    const { view, filters, run } = this;
    const within = (times) => [countUpTo(times, view.from - 1), countUpTo(times, view.to)];
    const range = within(filters.passed.times);
    this.#indexes = filters.passed.indexes.subarray(...range);
    this.#times = filters.passed.times.subarray(...range);
    this.#rowHeight = parseFloat(getComputedStyle(this.list).getPropertyValue("--row"));
    this.root.querySelector(".length").style.height = `${Math.min(this.#indexes.length * this.#rowHeight, MAX_LIST_PX)}px`;

    const [first, end] = within(run.events.times);
    const share = filters.isSet ? `${this.#indexes.length.toLocaleString("en")} of ` : "";
    setText(this.root.querySelector(".count"), `${share}${formatCount(end - first, "event")} in view`);
    this.root.querySelector(".empty").hidden = this.#indexes.length > 0;
  }

  #draw() {
    const first = Math.floor(this.#offset / this.#rowHeight);
    const shown = this.#indexes.slice(first, first + Math.ceil(this.list.clientHeight / this.#rowHeight) + 1);
    const lastBeforeCursor = this.view.includes(this.view.cursor) ? countUpTo(this.#times, this.view.cursor) - 1 : -1;
    // A row that stays keeps its element, so that a click or a touch on it is not cut off.
    const kept = new Map([...this.rows.children].map((row) => [Number(row.dataset.index), row]));
    const rows = Array.from(shown, (index) => kept.get(index) ?? this.#makeRow(index));
    for (const row of kept.values()) if (!rows.includes(row)) row.remove();
    this.list.removeAttribute("aria-activedescendant");
    rows.forEach((row, position) => {
      if (this.rows.children[position] !== row) this.rows.insertBefore(row, this.rows.children[position] ?? null);
      const isSelected = shown[position] === this.view.selected;
      row.setAttribute("aria-selected", String(isSelected));
      row.classList.toggle("before-cursor", first + position === lastBeforeCursor);
      if (isSelected) this.list.setAttribute("aria-activedescendant", row.id);
    });
    this.rows.style.top = `${this.#scrollTop - (this.#offset % this.#rowHeight)}px`;
  }

  /** A row in the form that `messages.rs` gives the still chart. */
  #makeRow(index) {
    const { events } = this.run;
    const [from, to, text] = [events.from[index], events.to[index], events.texts[index]];
    let way;
    if (events.isMessage(index)) {
      way = element("div", "way arrow", element("span", "", text), element("i"));
      way.classList.toggle("back", to < from);
      way.classList.toggle("lost", events.isLost[index] === 1);
      way.style.setProperty("--left", Math.min(from, to));
      way.style.setProperty("--right", Math.max(from, to));
    } else {
      const className = events.isKey[index] ? "note" : "note detail";
      way = element("div", "way", element("span", className, `${events.sources[index]}: ${text}`));
    }
    const row = element("div", "row", timeElement(events.times[index]), way);
    row.title = showControls(text);
    row.id = `row-${rowsMade++}`;
    row.dataset.index = index;
    row.setAttribute("role", "option");
    return row;
  }

  /** Scrolls the page so that the selected row is neither off the screen nor under its details. */
  #uncoverSelection() {
    const row = this.rows.querySelector("[aria-selected=true]");
    if (!row) return;
    row.scrollIntoView({ block: "nearest" });
    const overlap = row.getBoundingClientRect().bottom - this.root.querySelector(".details").getBoundingClientRect().top;
    if (overlap > 0) scrollBy(0, overlap + 8);
  }

  #onKey(event) {
    const page = Math.floor(this.list.clientHeight / this.#rowHeight);
    const moves = { ArrowUp: -1, ArrowDown: 1, PageUp: -page, PageDown: page, Home: -Infinity, End: Infinity, Enter: 0 };
    if (!Object.hasOwn(moves, event.key) || this.#indexes.length === 0) return;
    event.preventDefault();
    const selected = this.#selectedRow();
    const current = selected >= 0 ? selected : countUpTo(this.#times, this.view.cursor) - 1;
    this.select(this.#indexes[clamp(current + moves[event.key], 0, this.#indexes.length - 1)]);
  }
}
