// The service's states, each as a shape, a word and a colour.

import { h } from "../lib/dom.js";
import { unbroken } from "../lib/format.js";
import { shown } from "../lib/verdict.js";
import { badge, notice } from "./parts.js";

const OLD_MS = 7 * 86_400_000;

/** Worst first. */
export const FIXTURE_STATES = ["critical", "warning", "unknown", "ok", "no_data"];
const JOB_STATES = {
  queued: ["neutral", "Queued"],
  running: ["busy", "Running"],
  done: ["ok", "Done"],
  failed: ["critical", "Failed"],
  cancelled: ["neutral", "Cancelled"],
};

/** Say whether a good state rests on a sweep of over a week ago. */
export function isOld({ state, last_sweep_at }) {
  return state === "ok" && Date.now() - Date.parse(last_sweep_at) > OLD_MS;
}

/** Return [tone, label]. A state that was good long ago keeps its word and loses its green. */
export function fixtureState(fixture) {
  if (fixture.state === "no_data") return ["neutral", fixture.retired_at ? "Retired" : "No data"];
  const [tone, label] = shown(fixture.state);
  if (fixture.retired_at) return ["neutral", `Retired; last verdict: ${label}`];
  return fixture.old ? ["neutral", `${label}, but not swept lately`] : [tone, label];
}

export const fixtureBadge = (fixture) => badge(...fixtureState(fixture));
export const stateBadge = (state) => badge(...shown(state));

/** Return a state and its words, as they head a page. */
export function stateNotice(state, [tone, title], ...words) {
  const node = notice(tone, title, words);
  node.classList.add("verdict");
  node.dataset.state = state;
  return node;
}

export function verdictNotice({ state, summary }, subject) {
  const [tone, label] = shown(state);
  return stateNotice(state, [tone, subject ? `${subject}: ${label}` : label], unbroken(summary));
}

/** Return a fixture's state and why. Where an alert outweighs the verdict, both are given. */
export function fixtureNotice(fixture) {
  const { state, reason, verdict } = fixture;
  const also = verdict && verdict.summary !== reason && h("p", unbroken(verdict.summary));
  return stateNotice(state, fixtureState(fixture), unbroken(reason), also);
}

export function jobBadge(job) {
  if (job.cancel_requested && !job.finished_at) return badge("busy", "Stopping");
  if (job.prompt) return badge("warning", "Waits for you");
  return badge(...(JOB_STATES[job.state] ?? ["unknown", job.state]));
}

/** Nobody asks an idle instrument whether it is there, so idle is not shown as healthy. */
export function instrumentBadge(instrument) {
  if (instrument.retired) return badge("neutral", "Retired");
  if (!instrument.station_online) return badge("critical", "Station offline");
  return instrument.running ? badge("busy", "In use") : badge("neutral", "Idle");
}
