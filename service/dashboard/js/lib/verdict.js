// What an analysis amounts to. The printed report (report/verdict.py) must say the same.

import { frequency } from "./format.js";

const MARGIN = 0.5;

/** Return the share of its budget that a band has used, or null. */
export function budgetUsed(band) {
  if (band.repeatability == null || band.budget == null) return null;
  return band.budget > 0 ? band.repeatability / band.budget : Infinity;
}

/** Return a band's state as { tone, label }. */
export function bandState(band, plausible = true) {
  const covered = Boolean(band.covered_by);
  if (!plausible || band.exceeded == null) return { tone: "unknown", label: "Not judged" };
  if (band.exceeded) return { tone: covered ? "warning" : "critical", label: "Past threshold" };
  if (band.glitch) return { tone: covered ? "warning" : "critical", label: "Glitch" };
  if (budgetUsed(band) >= MARGIN) return { tone: "warning", label: "Low margin" };
  return { tone: "ok", label: "Within budget" };
}

/** Return { tone, title, text } for a whole analysis. */
export function verdict(analysis) {
  const say = (tone, title, text) => ({ tone, title, text });
  const where = (tone) => places(analysis.critical.filter((band) => bandState(band).tone === tone));
  if (!analysis.plausible) {
    return say("critical", "This cannot be a real line", analysis.implausible_reason);
  }
  if (where("critical")) {
    const text = "The fixture's error is magnified there. Use the repaired curve, or another line.";
    return say("critical", `Do not trust the loss near ${where("critical")}`, text);
  }
  if (where("unknown")) {
    const text = "Too few points can be trusted there. That is unknown, not healthy.";
    return say("unknown", `Not judged near ${where("unknown")}`, text);
  }
  if (where("warning")) {
    const text = "The result holds, but a line has used half of its budget there, or more.";
    return say("warning", `Little margin near ${where("warning")}`, text);
  }
  if (!analysis.critical.length) {
    const text =
      "No half-wavelength frequency is in reach, so the fixture was not put to the test.";
    return say("neutral", "No critical band lies in the sweep", text);
  }
  if (analysis.repeatability_source === "inferred") {
    const text = "One pair says little of the next. Reconnect and sweep again to measure that.";
    return say("ok", "This pair is within the threshold", text);
  }
  const text = "The fixture repeats well enough at every half-wavelength frequency.";
  return say("ok", "Every critical band is within the threshold", text);
}

function places(bands) {
  const sorted = bands.map((band) => band.frequency_hz).sort((a, b) => a - b);
  const names = [...new Set(sorted.map((hertz) => frequency(hertz, 3)))];
  const shown = names.slice(0, 4).join(", ");
  return names.length > 4 ? `${shown} and ${names.length - 4} more` : shown;
}
