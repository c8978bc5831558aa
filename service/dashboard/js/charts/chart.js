// One chart: a title, a legend whose entries hide their series, and the plot.

import { fill, h, svg } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { iconButton } from "../ui/buttons.js";
import { explained } from "../ui/help.js";
import { fit, layout } from "./layout.js";
import { bandTraces, pinned, plain, seriesTraces } from "./traces.js";

const DOUBLE_CLICK_MS = 400;
const CONFIG = { displayModeBar: false, doubleClick: "autosize", showTips: false };
const DASHES = { dash: "6 3", dot: "2 3", dashdot: "7 2 2 2" };

let loading = null;

/** Load Plotly, which is large, when the first chart needs it. */
export function loadPlotly() {
  loading ??= new Promise((onload, reject) => {
    const onerror = () => {
      loading = null;
      reject(new Error("The plotting library could not be loaded from the service."));
    };
    document.head.append(h("script", { src: "/static/lib/plotly.js", onload, onerror }));
  });
  return loading;
}

export class Chart {
  #group;
  #spec;
  #hidden = new Set();
  #yRange = null;
  #picking = null;
  #head = h("figcaption.row.apart");
  #plot = h(".plot", { tabindex: 0, role: "img" });
  node = h("figure.card.chart", this.#head, this.#plot);

  constructor(group) {
    this.#group = group;
    this.#plot.addEventListener("keydown", (event) => group.onKey(event));
  }

  /** A spec is { title, unit, series }, and may have bands, log: { floor }, include, wide, hover,
   * onPick. Series of one `group` share an entry in the legend. */
  set(spec) {
    if (spec.unit !== this.#spec?.unit) this.#yRange = null;
    const drawn = (series) => (series.halfWidth ?? series.y).some(Number.isFinite);
    this.#spec = { ...spec, series: spec.series.filter((series) => series && drawn(series)) };
    this.node.classList.toggle("wide", Boolean(spec.wide));
    this.#plot.ariaLabel = `Chart: ${spec.title}. Plus and minus zoom, arrows pan, 0 shows all.`;
    const save = iconButton("download", `Save “${spec.title}” as a picture`, () => this.#save());
    const listed = new Map(this.#spec.series.map((series) => [legendName(series), series]));
    const entries = [...listed].map(([name, series]) => this.#legendEntry({ ...series, name }));
    fill(this.#head, h("h2", explained(spec.title)), h(".row.legend", entries, save));
  }

  async draw() {
    const width = this.#plot.clientWidth;
    if (!width) return;
    const isNew = !this.#plot.on;
    const figure = this.#figure();
    const size = { width, height: this.#plot.clientHeight };
    await Plotly.react(this.#plot, figure.data, { ...figure.layout, ...size }, CONFIG);
    if (!isNew) return;
    this.#plot.on?.("plotly_relayout", (change) => this.#onDrag(change));
    // A double click, which shows everything again, begins as a click.
    this.#plot.on?.("plotly_doubleclick", () => clearTimeout(this.#picking));
    this.#plot.on?.("plotly_click", ({ points }) => {
      const id = points.find((point) => point.customdata)?.customdata;
      clearTimeout(this.#picking);
      if (id) this.#picking = setTimeout(() => this.#spec.onPick(id), DOUBLE_CLICK_MS);
    });
  }

  resetY() {
    this.#yRange = null;
  }

  dispose() {
    clearTimeout(this.#picking);
    if (this.#plot.on) Plotly.purge(this.#plot);
  }

  #figure() {
    const spec = this.#spec;
    const { axis, range } = this.#group;
    const options = {
      place: axis.place,
      columns: this.#plot.clientWidth,
      log: spec.log,
      format: spec.format ?? ((y) => number(y, 5)),
    };
    const parts = spec.series
      .filter((series) => !this.#hidden.has(legendName(series)))
      .map((series) => seriesTraces(series, range, options));
    const values = parts.flatMap((part) => part.values);
    const yRange = this.#yRange ?? fit(values, spec);
    const traces = parts.flatMap((part) => part.traces).map((trace) => pinned(trace, yRange));
    const bands = bandTraces(spec.bands ?? [], yRange, axis.place);
    return {
      data: [...bands, ...traces],
      layout: layout(spec, axis, range, yRange),
    };
  }

  #onDrag(change) {
    if (change["xaxis.autorange"]) return this.#group.reset();
    const moved = (axis) => Object.keys(change).some((key) => key.startsWith(`${axis}.range`));
    const { xaxis, yaxis } = this.#plot.layout;
    if (moved("yaxis")) this.#yRange = yaxis.range.map((y) => (this.#spec.log ? 10 ** y : y));
    if (moved("xaxis")) this.#group.zoomTo(xaxis.range.map(this.#group.axis.unplace));
    else if (moved("yaxis")) this.#group.redraw();
  }

  #legendEntry(series) {
    const onclick = ({ currentTarget }) => {
      if (!this.#hidden.delete(series.name)) this.#hidden.add(series.name);
      currentTarget.ariaPressed = String(!this.#hidden.has(series.name));
      this.#group.redraw();
    };
    const pressed = String(!this.#hidden.has(series.name));
    const attributes = { type: "button", onclick, "aria-pressed": pressed };
    return h("button.quiet", attributes, swatch(series), series.name);
  }

  #save() {
    const figure = this.#figure();
    const title = { text: plain(this.#spec.title) };
    Object.assign(figure.layout, { showlegend: true, title, margin: { t: 50 } });
    const size = { width: 1100, height: 550, scale: 2 };
    return Plotly.downloadImage(figure, { format: "png", filename: "halfwave-chart", ...size });
  }
}

const legendName = (series) => series.group ?? series.name;

function swatch(series) {
  const isMarks = series.lines === false;
  const stroke = svg("path", {
    d: isMarks ? "M8 2l8 8M16 2l-8 8" : "M0 6h24",
    "stroke-width": series.halfWidth ? 12 : Math.max(series.width ?? 2, 1.5),
    "stroke-opacity": series.halfWidth ? 0.25 : 1,
    "stroke-dasharray": DASHES[series.dash],
  });
  stroke.style.stroke = `var(--${series.colour})`;
  return svg("svg", { viewBox: "0 0 24 12", "aria-hidden": "true" }, stroke);
}
