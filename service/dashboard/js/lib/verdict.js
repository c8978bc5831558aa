// How the service's verdict is shown. Nothing is judged here.

const LABELS = { ok: "Good", warning: "Warning", critical: "Critical", unknown: "Unknown" };
const WORST_FIRST = ["critical", "warning", "unknown", "ok"];

/** Return [tone, label] for the state of a verdict or of a band. */
export function shown(state) {
  return state in LABELS ? [state, LABELS[state]] : ["unknown", LABELS.unknown];
}

/** Return the share of its budget that a band has used, or null. */
export function budgetUsed(band) {
  if (band.repeatability == null || band.budget == null) return null;
  return band.budget > 0 ? band.repeatability / band.budget : Infinity;
}

/** Return bands in the order of their state, and then of how much is wrong. */
export function worstFirst(bands) {
  const rank = (band) => WORST_FIRST.indexOf(band.state);
  const size = (band) => band.error_share ?? Math.min(budgetUsed(band) ?? 0, Number.MAX_VALUE);
  return bands.toSorted((a, b) => rank(a) - rank(b) || size(b) - size(a));
}
