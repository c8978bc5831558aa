// From a chart's series to Plotly's traces, for the part of the x axis that is in view.
//
// A series is { name, colour, x, y }, and may have `dash`, `width`, `symbol` and `size` (markers),
// `lines: false`, `text` and `ids` (per point), `scales(n)` (whether a point may stretch the y axis), and
// `halfWidth` (it is then the area y ± halfWidth).

import { colour } from "../lib/theme.js";
import { thin } from "./thin.js";

const HATCH = { critical: "/", warning: "-", unknown: ".", neutral: "", ok: "" };
const OPACITY = { neutral: 0.14, ok: 0.75 };
const STRIP = 0.025; // of the height: what is good is marked along the foot, and not shaded

/** Plotly reads tags and entities in text. */
export function plain(text) {
  return String(text).replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Return { traces, values }: what to draw, and the values that the y axis must hold. */
export function seriesTraces(series, [low, high], { place, columns, log, format }) {
  if (series.halfWidth) {
    const trace = area(series, low, high, columns / 2, place);
    return { traces: [trace], values: typical(trace.y) };
  }
  const kept = thin(series.x, series.y, low, high, columns);
  // A logarithmic axis has no place for 0, so the chart's floor stands in for all below it.
  const y = kept
    .map((n) => finiteOrNull(series.y[n]))
    .map((v) => (log && v != null ? Math.max(v, log.floor) : v));
  const x = kept.map((n) => place(series.x[n]));
  const paint = colour(series.colour);
  const trace = {
    x,
    y,
    name: plain(series.name),
    mode: series.lines === false ? "markers" : series.symbol ? "lines+markers" : "lines",
    line: { color: paint, width: series.width ?? 1.6, dash: series.dash, simplify: false },
    marker: { color: paint, size: series.size ?? (kept.length > 150 ? 4 : 7), symbol: series.symbol },
    text: kept.map((n) =>
      series.y[n] == null ? "" : plain(series.text?.[n] ?? format(series.y[n])),
    ),
    customdata: series.ids && kept.map((n) => series.ids[n]),
    hoverinfo: series.silent ? "skip" : "x+text+name",
  };
  const traces = trace.mode === "lines" ? [trace, ...loners(trace)] : [trace];
  return { traces, values: series.scales ? y.filter((_, n) => series.scales(kept[n])) : y };
}

/** Return a trace with any marks that are off the scale moved to its edge, and so still seen. */
export function pinned(trace, [bottom, top]) {
  if (trace.mode !== "markers") return trace;
  return {
    ...trace,
    y: trace.y.map((y) => (y == null ? null : Math.min(Math.max(y, bottom), top))),
  };
}

/** An interval is huge in a critical band, and must not flatten the curve that it belongs to. */
function typical(values) {
  const sorted = values.filter(Number.isFinite).sort((a, b) => a - b);
  return [0.1, 0.9].map((share) => sorted[Math.floor(share * sorted.length)]);
}

function finiteOrNull(value) {
  return Number.isFinite(value) ? value : null;
}

/** A value between two gaps has no line to show it, so it gets a dot. */
function loners({ x, y, marker }) {
  const alone = [...y.keys()].filter((n) => y[n] != null && y[n - 1] == null && y[n + 1] == null);
  if (!alone.length) return [];
  const [xs, ys] = [x, y].map((values) => alone.map((n) => values[n]));
  const dots = { ...marker, size: 4 };
  return [{ x: xs, y: ys, mode: "markers", marker: dots, hoverinfo: "skip", showlegend: false }];
}

function area(series, low, high, columns, place) {
  const edge = (sign) =>
    Float64Array.from(series.y, (y, n) => (y ?? NaN) + sign * (series.halfWidth[n] ?? NaN));
  const [bottom, top] = (series.edges ??= [edge(-1), edge(1)]);
  const both = [bottom, top].flatMap((y) => thin(series.x, y, low, high, columns));
  const pieces = [[]];
  for (const n of [...new Set(both)].sort((a, b) => a - b)) {
    if (Number.isFinite(top[n])) pieces.at(-1).push(n);
    else if (pieces.at(-1).length) pieces.push([]);
  }
  const around = (there, back) =>
    pieces.flatMap((piece) => [...piece.map(there), ...piece.map(back).reverse(), null]);
  const x = (n) => place(series.x[n]);
  return filled(
    series.name,
    around(x, x),
    around(
      (n) => top[n],
      (n) => bottom[n],
    ),
    {
      fillcolor: colour(series.colour, 0.2),
    },
  );
}

/** Return the shading of bands { low, high, tone, label }, hatched by tone. */
export function bandTraces(bands, [bottom, top], place) {
  return Object.entries(HATCH).flatMap(([tone, shape]) => {
    const own = bands.filter((band) => band.tone === tone);
    if (!own.length) return [];
    const x = own.flatMap(({ low, high }) => [...[low, low, high, high].map(place), null]);
    const edge = tone === "ok" ? bottom + STRIP * (top - bottom) : top;
    const y = own.flatMap(() => [bottom, edge, edge, bottom, null]);
    const fillcolor = colour(tone, OPACITY[tone] ?? 0.08);
    const lines = { fgcolor: colour(tone), fgopacity: 0.3, size: 8, solidity: 0.12 };
    const fillpattern = { shape, bgcolor: fillcolor, ...lines };
    return [filled(own[0].label, x, y, { fillcolor, fillpattern })];
  });
}

function filled(name, x, y, style) {
  return { x, y, name: plain(name), mode: "none", fill: "toself", hoverinfo: "skip", ...style };
}
