// The charts of an analysis.

import { DB_PER_NEPER, errorSize, number, sensitivity } from "../lib/format.js";
import { LOSS_UNITS, lossUnit } from "../lib/loss.js";

const SHADES = {
  neutral: "Critical band",
  warning: "Critical band in doubt",
  critical: "Not trusted",
  ok: "Trusted",
};
const CAUSES = {
  noise: "Noise",
  reconnection: "Reconnection",
  standards: "Standards differ",
  length: "Length",
};
const NEGLIGIBLE = 1e-3; // of the bound: a smaller cause would only stretch the axis
const AMBIGUOUS_TURNS = 32; // the one flag that sets no point aside

export function scaled(values, factor) {
  return values.map((value) => (value == null ? null : value * factor));
}

/** Return a level line across a chart. */
export function level(name, x, value) {
  const line = { x: [x[0], x.at(-1)], y: [value, value] };
  return { name, ...line, colour: "critical", dash: "dot", width: 2, silent: true };
}

const shade = (tone, low, high) => ({ low, high, tone, label: SHADES[tone] });

/** Return the shading of critical bands, each by its own state. */
export function shadedBands(analysis, bands = analysis.critical) {
  if (!analysis.plausible) return [shade("critical", analysis.start_hz, analysis.stop_hz)];
  const tone = ({ state }) => (state === "warning" || state === "critical" ? state : "neutral");
  return bands.map((band) => shade(tone(band), band.low_hz, band.high_hz));
}

/** Return the shading of the trusted stretches and of the rest. They meet between two points. */
function shadedTrust({ frequency_hz: x, trusted }) {
  const edge = (n) => ((x[n - 1] ?? x[n]) + (x[n] ?? x[n - 1])) / 2;
  const starts = [...x.keys()].filter((n) => trusted[n] !== trusted[n - 1]);
  return starts.map((start, n) =>
    shade(trusted[start] ? "ok" : "critical", edge(start), edge(starts[n + 1] ?? x.length)),
  );
}

export function analysisCharts(analysis) {
  const a = analysis;
  const bands = shadedBands(a);
  const unit = lossUnit();
  const inUnit = (dbPerMetre) => scaled(dbPerMetre, LOSS_UNITS[unit]);
  const fromNepers = (values) => scaled(values, DB_PER_NEPER * LOSS_UNITS[unit]);
  const bound = fromNepers(a.alpha_error_np_per_m);
  const isBounded = bound.some(Number.isFinite); // the first release stored no bound
  const plainBands = a.critical.map((band) => shade("neutral", band.low_hz, band.high_hz));
  const trust = isBounded ? [...plainBands, ...shadedTrust(a)] : bands;
  const [raw, repaired] = [a.loss_db_per_m, a.loss_smooth_db_per_m].map(inUnit);
  const best = a.standards.length ? " of the best line" : "";
  return [
    {
      title: "Loss",
      unit,
      wide: isBounded,
      bands: trust,
      series: isBounded
        ? quantity(a, raw, repaired, bound, "Error bound")
        : quantity(a, raw, repaired, inUnit(a.loss_u95_db_per_m)),
    },
    isBounded && {
      title: "Error bound and its causes",
      unit,
      log: { floor: 1e-9 },
      bands: trust.filter(({ tone }) => tone !== "ok"),
      series: boundAndCauses(a, bound, fromNepers),
    },
    {
      title: "Effective permittivity",
      unit: "ε_eff",
      bands: a.plausible ? plainBands : bands,
      series: quantity(a, a.er_eff, a.er_eff_smooth, a.er_eff_u95),
    },
    {
      title: `Error sensitivity${best}`,
      unit: "largest |ℓ·ESF|",
      log: { floor: 0.01 },
      include: [0.8, 1.5 * a.threshold],
      format: sensitivity,
      series: [
        { name: "Sensitivity", x: a.frequency_hz, y: a.sensitivity, colour: "trace-1" },
        level(`Threshold ${a.threshold}`, a.frequency_hz, a.threshold),
      ],
    },
    {
      title: "Repeatability against budget",
      unit: "|Δ| (Np or rad)",
      log: { floor: 1e-5 },
      format: (delta) => `${number(delta)} (${errorSize(delta)})`,
      series: [
        {
          name: `ρ, ${a.repeatability_source}`,
          x: a.frequency_hz,
          y: a.repeatability,
          colour: "trace-1",
        },
        {
          name: "Reflections",
          x: a.frequency_hz,
          y: a.reflection_repeatability,
          colour: "trace-2",
          dash: "dashdot",
        },
        ...budgets(a.critical),
      ],
    },
  ]
    .filter(Boolean)
    .map((chart) => ({ bands, ...chart }));
}

/** A cause is left out where it adds nothing. The largest runs along the broad, pale bound. */
function boundAndCauses(analysis, bound, fromNepers) {
  const x = analysis.frequency_hz;
  const causes = Object.entries(CAUSES).map(([cause, name], n) => {
    const y = fromNepers(analysis[`alpha_error_${cause}_np_per_m`]);
    const telling = y.map((value, at) => (value > NEGLIGIBLE * bound[at] ? value : null));
    return { name, x, y: telling, ...seriesStyle(n) };
  });
  const repaired = fromNepers(analysis.alpha_smooth_error_np_per_m);
  return [
    { name: "Bound", x, y: bound, colour: "broad", width: 6 },
    ...causes,
    { name: "Of the repaired loss", x, y: repaired, colour: "text", dash: "dash", width: 1 },
  ];
}

/** Points that were set aside are marked, and are not allowed to flatten the rest. */
function quantity({ frequency_hz: x, flags }, raw, repaired, halfWidth, name = "95 % interval") {
  const isAside = (n) => (flags[n] & ~AMBIGUOUS_TURNS) !== 0;
  const sound = raw.map((y, n) => (isAside(n) ? null : y));
  const aside = raw.map((y, n) => (isAside(n) ? y : null));
  const scales = sound.some(Number.isFinite) ? (n) => !isAside(n) : null;
  return [
    { name, x, y: sound, halfWidth, colour: "trace-1" },
    { name: "Raw", x, y: sound, colour: "trace-1" },
    { name: "Repaired", x, y: repaired, colour: "trace-2", dash: "dash", width: 2, scales },
    { name: "Set aside", x, y: aside, colour: "muted", lines: false, symbol: "x", scales },
  ];
}

/** One series for each line, because the bands of different lines overlap. */
function budgets(bands) {
  return [...new Set(bands.map((band) => band.line))].map((line, n, lines) => {
    const own = bands.filter((band) => band.line === line).sort((a, b) => a.low_hz - b.low_hz);
    return {
      name: lines.length > 1 ? `Budget of ${line}` : "Budget",
      x: own.flatMap((band) => [band.low_hz, band.high_hz, band.high_hz]),
      y: own.flatMap((band) => [band.budget, band.budget, null]),
      ...seriesStyle(n, ["critical", "trace-3", "trace-4", "text"]),
      width: 3,
    };
  });
}

/** Return a colour and a dash for the nth of several series. No two of sixteen are alike. */
export function seriesStyle(n, colours = ["trace-1", "trace-2", "trace-3", "trace-4"]) {
  const dash = [undefined, "dash", "dot", "dashdot"][(n + Math.floor(n / 4)) % 4];
  return { colour: colours[n % 4], dash };
}
