// Puts a viewer in the place of each run's still charts, once that run is on show.

/** The most that the button "Failure" shows. */
const FAILURE_SPAN = 60 * SECOND;

/** The keys go to the viewer that was last used. */
let handleKey = null;
addEventListener("keydown", (event) => handleKey?.(event));

class Viewer {
  constructor(article, run) {
    const root = document.getElementById("viewer").content.firstElementChild.cloneNode(true);
    const find = (selector) => root.querySelector(selector);
    const view = new View(run.end);
    const filters = new Filters(find(".filters"), run, view);
    Object.assign(this, { root, run, view, failure: run.failures[0] });
    this.timeline = new Timeline(find(".signals"), run, view, filters);
    followSelection(find(".details"), run, view);
    this.messages = new Messages(find(".messages"), run, view, filters);

    const onKey = handleButtons(root, this.#actions());
    handleKey ??= onKey;
    for (const type of ["pointerdown", "focusin"]) article.addEventListener(type, () => (handleKey = onKey));
    this.#handleRange(find("[name=from]"), find("[name=to]"));
    for (const cause of article.querySelectorAll(".cause")) this.#handleCause(cause);
    this.#tellWhatIsMissing(find(".missing"));

    const still = article.querySelector(".still");
    still.hidden = true;
    still.before(root);
    const resizes = new ResizeObserver(() => view.notify("size"));
    for (const selector of [".overview", ".list"]) resizes.observe(find(selector));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => view.notify("size"));
    for (const topic of ["size", "range", "cursor", "lanes"]) view.notify(topic);
    if (this.failure) this.#showCause();
  }

  #actions() {
    const { view, timeline } = this;
    return {
      cause: this.failure && (() => this.#showCause()),
      failure: this.failure && (() => this.#showFailure()),
      whole: () => view.show(0, view.end),
      "zoom-in": () => view.zoom(1 / 2),
      "zoom-out": () => view.zoom(2),
      earlier: () => view.pan(-PAN_SHARE * view.span),
      later: () => view.pan(PAN_SHARE * view.span),
      "previous-change": () => timeline.step(-1),
      "next-change": () => timeline.step(1),
      close: () => view.select(null),
    };
  }

  #showCause() {
    const { at, cause } = this.failure;
    this.timeline.blame(cause.signals);
    this.view.show(cause.from, Math.min(cause.to, this.view.end));
    this.view.setCursor(cause.at ?? at);
  }

  #showFailure() {
    const { at, cause } = this.failure;
    const span = Math.min(FAILURE_SPAN, cause.to - cause.from);
    this.view.show(at - 0.75 * span, at + 0.25 * span);
    this.view.setCursor(at);
  }

  #handleRange(from, to) {
    const { view } = this;
    // A start past the end moves the view there, so that the two can be typed in either order.
    onTimeTyped(from, (time) => {
      if (time >= view.end) return false;
      view.show(time, time < view.to ? view.to : Math.min(time + view.span, view.end));
    });
    onTimeTyped(to, (time) => {
      if (time === 0) return false;
      view.show(time > view.from ? view.from : Math.max(time - view.span, 0), Math.min(time, view.end));
    });
    view.on(["range"], () => {
      showTime(from, view.from, view.precision);
      showTime(to, view.to, view.precision);
    });
  }

  /** Opening an explanation shows its failure, and each of its lines leads to its events. */
  #handleCause(details) {
    const failure = this.run.failures[details.dataset.failure];
    details.querySelector("summary").addEventListener("click", () => {
      if (details.open) return;
      this.failure = failure;
      this.#showCause();
    });
    for (const clue of details.querySelectorAll("li")) {
      const button = element("button", "", ...clue.childNodes);
      button.addEventListener("click", () => {
        this.failure = failure;
        this.#showClue(clue.dataset);
      });
      clue.append(button);
    }
  }

  #showClue({ first, at, event }) {
    const { view, run } = this;
    const margin = (at - first) / 10;
    if (margin > 0) view.show(first - margin, Math.min(Number(at) + margin, view.end));
    view.setCursor(Number(at));
    this.root.scrollIntoView();
    const index = event - run.events.dropped;
    if (index >= 0 && index < run.events.count) this.messages.select(index);
    else view.select(null);
  }

  #tellWhatIsMissing(note) {
    const { count, total, times } = this.run.events;
    if (count === total) return;
    const [kept, range] = [count.toLocaleString("en"), `${formatTime(times[0])} to ${formatTime(times.at(-1))}`];
    note.textContent = `The run has ${formatCount(total, "event")}. This page holds the ${kept} from ${range}; --trace writes them all.`;
    note.hidden = false;
  }
}

for (const article of document.querySelectorAll("article.run")) {
  const start = async () => new Viewer(article, await unpackRun(article.querySelector("script.data").textContent));
  const fold = article.closest("details");
  if (!fold || fold.open) start();
  else fold.addEventListener("toggle", start, { once: true });
}
