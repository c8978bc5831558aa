// A chart's axes and colours, as Plotly's layout.

import { colour } from "../lib/theme.js";
import { plain } from "./traces.js";

/** Return the range of the y axis that holds the values, with a little room. */
export function fit(values, { log, include = [] }) {
  const usable = [...values, ...include].filter((v) => v != null && (!log || v > 0));
  if (!usable.length) return log ? [0.1, 10] : [0, 1];
  const scaled = log ? usable.map(Math.log10) : usable;
  const low = scaled.reduce((a, b) => Math.min(a, b));
  const high = scaled.reduce((a, b) => Math.max(a, b));
  const room = 0.07 * (high - low) || (log ? 0.3 : 0.05 * Math.abs(high) || 1);
  return [low - room, high + room].map((edge) => (log ? 10 ** edge : edge));
}

export function layout(spec, xAxis, xRange, yRange) {
  const axis = (title) => ({
    title: { text: plain(title ?? ""), standoff: 6 },
    gridcolor: colour("rule", 0.7),
    linecolor: colour("edge", 0.6),
    zeroline: false,
    showline: true,
    autorange: false,
  });
  return {
    margin: { l: 62, r: 14, t: 8, b: 44 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    showlegend: false,
    hovermode: spec.hover ?? "x unified",
    hoverlabel: { bgcolor: colour("card"), font: { color: colour("text") }, namelength: 30 },
    xaxis: {
      ...axis(xAxis.title),
      ...xAxis.options,
      range: xRange.map(xAxis.place),
      spikecolor: colour("edge"),
      spikethickness: -2,
    },
    yaxis: {
      ...axis(spec.unit),
      ...(spec.log ? logAxis(yRange) : { type: "linear", range: [...yRange] }),
    },
  };
}

const short = (tick) => (tick < 0.001 ? tick.toExponential() : String(tick));

function logAxis(range) {
  const [low, high] = range.map(Math.log10);
  const steps = high - low > 3.5 ? [1] : high - low > 0.9 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
  const ticks = [];
  for (let decade = Math.floor(low); decade <= high; decade++) {
    ticks.push(...steps.map((step) => Number(`${step}e${decade}`)));
  }
  const labels = high - low > 0.3 ? { tickvals: ticks, ticktext: ticks.map(short) } : {};
  return { type: "log", range: [low, high], ...labels };
}
