// Charts that share one x axis, and zoom together.

import { fill, h } from "../lib/dom.js";
import { frequencyUnit, moment } from "../lib/format.js";
import { button, iconButton } from "../ui/buttons.js";
import { explained } from "../ui/help.js";
import { Chart, loadPlotly } from "./chart.js";

const DEEPEST_ZOOM = 1e-7;

// An axis has its extent in SI units, and `place` and `unplace` to go to Plotly's and back.

export function frequencyAxis(hertz) {
  const [scale, unit] = frequencyUnit(hertz.at(-1));
  return {
    title: `Frequency (${unit})`,
    extent: [hertz[0], hertz.at(-1)],
    place: (value) => value / scale,
    unplace: (value) => value * scale,
    options: { type: "linear", hoverformat: ".7~r", unifiedhovertitle: { text: `%{x} ${unit}` } },
  };
}

export function timeAxis(ms) {
  const room = 0.03 * (ms.at(-1) - ms[0]) || 60_000;
  return {
    title: "Local time",
    extent: [ms[0] - room, ms.at(-1) + room],
    place: (value) =>
      `${moment(value)}.${String(new Date(value).getMilliseconds()).padStart(3, "0")}`,
    unplace: (text) =>
      new Date(text.replace(" ", "T") + "0000-01-01T00:00".slice(text.length)).getTime(),
    options: { type: "date", hoverformat: "%Y-%m-%d %H:%M:%S" },
  };
}

export class ChartGroup {
  #charts = [];
  #zoom = null;
  #frame = null;
  #signal;
  #key = h(".row.legend");
  node = h(".columns");
  axis = null;

  constructor(view) {
    this.#signal = view.signal;
    const resizing = new ResizeObserver(() => this.redraw());
    resizing.observe(this.node);
    addEventListener("theme", () => this.redraw(), { signal: view.signal });
    view.signal.addEventListener("abort", () => {
      resizing.disconnect();
      for (const chart of this.#charts) chart.dispose();
    });
    const tools = h(
      ".row.right",
      { role: "group", "aria-label": "Zoom" },
      iconButton("left", "Pan left", () => this.#move(-0.25, 1)),
      iconButton("right", "Pan right", () => this.#move(0.25, 1)),
      iconButton("plus", "Zoom in", () => this.#move(0, 0.5)),
      iconButton("minus", "Zoom out", () => this.#move(0, 2)),
      button("Show all", () => this.reset(), { style: "small" }),
    );
    this.toolbar = h(".row.apart", this.#key, tools);
  }

  get range() {
    return this.#zoom ?? this.axis.extent;
  }

  /** Show a chart for each spec (see Chart). New data over the same axis keeps the zoom. */
  async show(axis, specs) {
    await loadPlotly();
    const [low, high] = axis.extent;
    if (this.#zoom && (this.#zoom[1] < low || this.#zoom[0] > high)) this.#zoom = null;
    this.axis = axis;
    for (const chart of this.#charts.splice(specs.length)) {
      chart.dispose();
      chart.node.remove();
    }
    specs.forEach((spec, n) => {
      if (!this.#charts[n]) this.node.append((this.#charts[n] = new Chart(this)).node);
      this.#charts[n].set(spec);
    });
    const kinds = new Map(specs.flatMap((spec) => spec.bands ?? []).map((b) => [b.tone, b.label]));
    fill(
      this.#key,
      [...kinds].map(([tone, label]) => h(`span.key.${tone}`, h("i"), explained(label))),
    );
    this.redraw();
  }

  zoomTo([low, high]) {
    const [first, last] = this.axis.extent;
    const width = Math.max(high - low, (last - first) * DEEPEST_ZOOM);
    const start = Math.min(Math.max(low, first), last - width);
    this.#zoom = width < last - first ? [start, start + width] : null;
    this.redraw();
  }

  reset() {
    for (const chart of this.#charts) chart.resetY();
    this.zoomTo(this.axis.extent);
  }

  redraw() {
    this.#frame ??= requestAnimationFrame(() => {
      this.#frame = null;
      if (!this.#signal.aborted) for (const chart of this.#charts) chart.draw();
    });
  }

  onKey(event) {
    const moves = {
      ArrowLeft: [-0.25, 1],
      ArrowRight: [0.25, 1],
      "+": [0, 0.5],
      "=": [0, 0.5],
      "-": [0, 2],
    };
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "0") this.reset();
    else if (moves[event.key]) this.#move(...moves[event.key]);
    else return;
    event.preventDefault();
  }

  #move(shift, factor) {
    const [low, high] = this.range;
    const middle = (low + high) / 2 + shift * (high - low);
    this.zoomTo([-0.5, 0.5].map((side) => middle + side * factor * (high - low)));
  }
}
