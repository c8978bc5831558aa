// The unit that loss is shown in, which this browser remembers.

import { path, url } from "./api.js";
import { DB_PER_NEPER, MISSING, number } from "./format.js";
import { preference } from "./preferences.js";

/** The factor from dB/m to each unit. */
export const LOSS_UNITS = {
  "dB/m": 1,
  "dB/cm": 0.01,
  "dB/mm": 0.001,
  "dB/in": 0.0254,
  "Np/m": 1 / DB_PER_NEPER,
};

export function lossUnit() {
  return preference("loss") in LOSS_UNITS ? preference("loss") : "dB/m";
}

/** Return a loss in dB/m as a figure in the chosen unit. */
export function loss(value, digits = 4) {
  return value == null ? MISSING : number(value * LOSS_UNITS[lossUnit()], digits);
}

/** Reports and tables come in dB per metre, centimetre or inch. */
export const fileUnit = () => ({ "dB/cm": "cm", "dB/in": "inch" })[lossUnit()] ?? "m";

export const reportUrl = (id, frequency_hz) =>
  url(path`/analyses/${id}/report`, { unit: fileUnit(), frequency_hz });
