// Figures as engineers write them. A missing value is a dash, never a zero.

import { h } from "./dom.js";

export const MISSING = "—";
export const DB_PER_NEPER = 20 / Math.LN10;
const SENSITIVITY_CAP = 100;
const EXACT = 13; // digits that bring a typed value back as it was typed

const HERTZ = [
  [1e12, "THz"],
  [1e9, "GHz"],
  [1e6, "MHz"],
  [1e3, "kHz"],
  [1, "Hz"],
];
const METRES = [
  [1, "m"],
  [1e-3, "mm"],
  [1e-6, "µm"],
];
const SECONDS = [
  [86400, "d"],
  [3600, "h"],
  [60, "min"],
  [1, "s"],
];

export function number(value, digits = 3) {
  if (!Number.isFinite(value)) return MISSING;
  const text = value.toPrecision(digits);
  return (text.includes("e+") ? String(Number(text)) : text).replace(/^-/, "−");
}

function unitOf(value, units) {
  return units.find(([scale]) => Math.abs(value) >= scale) ?? units.at(-1);
}

function quantity(value, digits, units) {
  if (!Number.isFinite(value)) return MISSING;
  const [scale, unit] = unitOf(Number(value.toPrecision(digits)), units);
  return `${Number((value / scale).toPrecision(digits))} ${unit}`;
}

export const frequencyUnit = (hertz) => unitOf(hertz, HERTZ);
export const frequency = (hertz, digits = 4) => quantity(hertz, digits, HERTZ);
export const length = (metres, digits = 6) =>
  metres === 0 ? "0 mm" : quantity(metres, digits, METRES);
export const exactFrequency = (hertz) => frequency(hertz, EXACT);
export const exactLength = (metres) => length(metres, EXACT);
export const span = (low, high) =>
  low === high ? frequency(low) : `${frequency(low)} – ${frequency(high)}`;

export function duration(seconds) {
  const [scale, unit] = SECONDS.find(([size]) => seconds && seconds % size === 0) ?? [1, "s"];
  return `${seconds / scale} ${unit}`;
}

/** Return the seconds in text such as "15 min", or NaN. */
export function parseDuration(text) {
  const [, amount, unit] = text.toLowerCase().match(/^(\d+(?:\.\d+)?)\s*(d|h|min|s)$/) ?? [];
  return amount * SECONDS.find(([, name]) => name === unit)?.[0];
}

export function sensitivity(value) {
  return value >= SENSITIVITY_CAP ? `≥ ${SENSITIVITY_CAP}` : number(value);
}

/** Return a share, such as 0.123, as "12 %". */
export function percent(share, digits = 2) {
  if (share == null || Number.isNaN(share)) return MISSING;
  if (share >= 10) return "> 999\u00a0%";
  return `${Number((100 * share).toPrecision(share >= 1 ? Math.max(digits, 3) : digits))}\u00a0%`;
}

/** Rounded down, so that 100 % means all. */
export const wholePercent = (share) => percent(share && Math.floor(100 * share + 1e-9) / 100);
export const exactPercent = (share) => percent(share, EXACT);

/** Return a fixture error |Δ| as the change in S21 that it stands for. */
export function errorSize(delta) {
  if (delta == null) return "";
  return `${number(delta * DB_PER_NEPER, 2)} dB or ${number((delta * 180) / Math.PI, 2)}°`;
}

/** Return text in which no line can break between a figure and its unit. */
export const unbroken = (text) => text.replace(/(\d) (%|[kMGT]?Hz)/g, "$1\u00a0$2");

/** Return an `*IDN?` answer with blanks at which a line can break. */
export const identity = (text) => text?.replace(/,\s*/g, ", ");

export function plural(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** Return a time in this browser's zone, as in 2026-03-01 14:05:09. */
export function moment(time) {
  const date = new Date(time);
  const local = new Date(date - date.getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replace("T", " ");
}

/** Return an element that says how long ago, or how soon, and keeps saying it truly. */
export function ago(time) {
  return time ? h("time", { datetime: time, title: moment(time) }, relative(time)) : MISSING;
}

function relative(time) {
  const seconds = (Date.now() - new Date(time)) / 1000;
  if (Math.abs(seconds) < 60) return seconds > -2 ? "just now" : "within a minute";
  const [scale, unit] = unitOf(seconds, SECONDS);
  const amount = `${Math.round(Math.abs(seconds) / scale)} ${unit}`;
  return seconds > 0 ? `${amount} ago` : `in ${amount}`;
}

setInterval(() => {
  for (const node of document.querySelectorAll("time")) node.textContent = relative(node.dateTime);
}, 15_000);
