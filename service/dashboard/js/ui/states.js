// The service's states, each as a shape, a word and a colour.

import { badge } from "./parts.js";

/** Worst first. */
export const FIXTURE_STATES = {
  critical: ["critical", "Critical"],
  warning: ["warning", "Warning"],
  unknown: ["unknown", "Not judged"],
  old: ["neutral", "Not swept lately"],
  ok: ["ok", "Healthy"],
  no_data: ["neutral", "No data"],
};
const JOB_STATES = {
  queued: ["neutral", "Queued"],
  running: ["busy", "Running"],
  done: ["ok", "Done"],
  failed: ["critical", "Failed"],
  cancelled: ["neutral", "Cancelled"],
};

/** Return [tone, label]. Only a fixture that was put to the test is called healthy. */
export function fixtureState({ state, repeatability_source, peak_sensitivity }) {
  if (state === "ok" && peak_sensitivity == null) return ["neutral", "No critical band"];
  if (state === "ok" && repeatability_source !== "measured") return ["ok", "Within threshold"];
  return FIXTURE_STATES[state] ?? ["unknown", state];
}

export const fixtureBadge = (fixture) => badge(...fixtureState(fixture));

export function jobBadge(job) {
  if (job.cancel_requested && !job.finished_at) return badge("busy", "Stopping");
  if (job.prompt) return badge("warning", "Waits for you");
  return badge(...(JOB_STATES[job.state] ?? ["unknown", job.state]));
}

/** Nobody asks an idle instrument whether it is there, so idle is not shown as healthy. */
export function instrumentBadge(instrument) {
  if (!instrument.station_online) return badge("critical", "Station offline");
  return instrument.running ? badge("busy", "In use") : badge("neutral", "Idle");
}
