// The four charts of an analysis.

import { DB_PER_NEPER, errorSize, number, sensitivity } from "../lib/format.js";
import { preference } from "../lib/preferences.js";
import { bandState } from "../lib/verdict.js";

/** The factor from dB/m to each unit. */
export const LOSS_UNITS = {
  "dB/m": 1,
  "dB/cm": 0.01,
  "dB/mm": 0.001,
  "dB/in": 0.0254,
  "Np/m": 1 / DB_PER_NEPER,
};
const BAND_LABELS = {
  neutral: "Critical band",
  warning: "Critical band, little margin",
  critical: "Critical band, not to be trusted",
  unknown: "Critical band, not judged",
};
const AMBIGUOUS_TURNS = 32; // the one flag that sets no point aside

export function lossUnit() {
  return preference("loss") in LOSS_UNITS ? preference("loss") : "dB/m";
}

export function scaled(values, factor) {
  return values.map((value) => (value == null ? null : value * factor));
}

/** Return a level line across a chart. */
export function level(name, x, value) {
  const line = { x: [x[0], x.at(-1)], y: [value, value] };
  return { name, ...line, colour: "critical", dash: "dot", width: 2, silent: true };
}

export function shadedBands(analysis, bands = analysis.critical) {
  if (!analysis.plausible) {
    return [
      {
        low: analysis.start_hz,
        high: analysis.stop_hz,
        tone: "unknown",
        label: "Not a real line's result",
      },
    ];
  }
  return bands.map((band) => {
    const tone = bandState(band).tone.replace(/^ok$/, "neutral");
    return { low: band.low_hz, high: band.high_hz, tone, label: BAND_LABELS[tone] };
  });
}

export function analysisCharts(analysis) {
  const a = analysis;
  const bands = shadedBands(a);
  const unit = lossUnit();
  const losses = [a.loss_db_per_m, a.loss_smooth_db_per_m, a.loss_u95_db_per_m];
  const best = a.standards.length ? " of the best line" : "";
  return [
    { title: "Loss", unit, series: quantity(a, ...losses.map((y) => scaled(y, LOSS_UNITS[unit]))) },
    {
      title: "Effective permittivity",
      unit: "ε_eff",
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
        ...budgets(a.critical),
      ],
    },
  ].map((chart) => ({ ...chart, bands }));
}

/** Points that were set aside are marked, and are not allowed to flatten the rest. */
function quantity({ frequency_hz: x, flags }, raw, repaired, halfWidth) {
  const isAside = (n) => (flags[n] & ~AMBIGUOUS_TURNS) !== 0;
  const sound = raw.map((y, n) => (isAside(n) ? null : y));
  const aside = raw.map((y, n) => (isAside(n) ? y : null));
  const scales = sound.some(Number.isFinite) ? (n) => !isAside(n) : null;
  return [
    { name: "95 % interval", x, y: sound, halfWidth, colour: "trace-1" },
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
