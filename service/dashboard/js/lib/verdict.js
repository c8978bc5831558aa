// How the service's verdict is shown. Nothing is judged here.

const LABELS = { ok: "Good", warning: "Warning", critical: "Critical", unknown: "Unknown" };

/** Return the share of its budget that a band has used, or null. */
export function budgetUsed(band) {
  if (band.repeatability == null || band.budget == null) return null;
  return band.budget > 0 ? band.repeatability / band.budget : Infinity;
}

/** Return a band's state as { tone, label }. */
export function bandState(band) {
  const tone = band.state ?? "unknown";
  return { tone, label: LABELS[tone] };
}

/** Return { tone, title, text } for whatever has a verdict. */
export function verdict({ verdict: { state, summary } }) {
  return { tone: state, title: LABELS[state], text: summary };
}
