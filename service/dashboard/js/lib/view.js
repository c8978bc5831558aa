// One visit to one page: its element, and all that must stop when the user leaves.

import { fill, h } from "./dom.js";
import { RESET, subscribe } from "./events.js";

const PAUSE_MS = 250;
const LONG_ARRAY = 5000;

/** Why parts of the page could not be loaded again, if any could not. */
export const failures = new Map();

// Content that is replaced between a press and its release would swallow the click.
let pressed = false;
addEventListener("pointerdown", () => (pressed = true), true);
for (const type of ["pointerup", "pointercancel", "pointermove", "keydown"]) {
  addEventListener(type, (event) => (pressed = Boolean(event.buttons)), true);
}

export class View {
  #leaving = new AbortController();
  #held = null;
  signal = this.#leaving.signal;
  root = h(".stack");

  constructor(query = {}) {
    this.query = query;
  }

  show(...children) {
    fill(this.root, ...children);
  }

  title(text) {
    if (!this.signal.aborted) document.title = `${text} · halfwave`;
  }

  leave() {
    this.#leaving.abort();
  }

  /** Leave once `act` has succeeded. Nothing loads meanwhile, as it may be gone by then. */
  async leaveAfter(act) {
    const done = act().then(() => this.leave());
    this.#held = done.catch(() => {});
    await done;
  }

  /**
   * Load and render now, and again after each event that `wants` accepts, or every `everyMs`.
   * Returns a function that does it on demand.
   */
  async live(load, render, { wants = () => true, everyMs } = {}) {
    let shown,
      due,
      working = true;
    const update = async () => {
      due = false;
      await this.#held;
      if (this.signal.aborted) return;
      const data = await load();
      for (let n = 0; pressed && n < 20; n++) await pause(100);
      const print = fingerprint(data);
      if (this.signal.aborted || print === shown) return;
      await render(data);
      shown = print;
    };
    const work = async () => {
      working = true;
      while (due && !this.signal.aborted) {
        const error = await update().then(
          () => null,
          (error) => error,
        );
        this.#note(update, error);
        due ||= Boolean(error);
        await pause(error ? 20 * PAUSE_MS : PAUSE_MS);
      }
      working = false;
    };
    const refresh = () => {
      due = true;
      if (!working) work();
    };
    subscribe((event) => (event.type === RESET || wants(event)) && refresh(), this.signal);
    const timer = everyMs && setInterval(() => document.hidden || refresh(), everyMs);
    this.signal.addEventListener("abort", () => {
      clearInterval(timer);
      this.#note(update, null);
    });
    await update();
    work();
    return refresh;
  }

  #note(part, error) {
    if (error && !this.signal.aborted) failures.set(part, error.message);
    else if (!failures.delete(part)) return;
    dispatchEvent(new Event("freshness"));
  }
}

/** Return a test for events of some kinds of record, such as "alert", of one fixture or all. */
export function about(kinds, fixture) {
  return (event) =>
    kinds.includes(event.type.split(".")[0]) && (!fixture || event.fixture === fixture);
}

export function pause(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

// A record with long curves never changes, so its id speaks for them.
function fingerprint(data) {
  const isCurve = (value) => value?.length > LONG_ARRAY && !(value[0] instanceof Object);
  return JSON.stringify(data, (_, value) => (isCurve(value) ? value.length : value));
}
