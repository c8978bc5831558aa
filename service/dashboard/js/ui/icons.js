// Line icons on a 16 × 16 grid. Each state has a shape of its own, so colour is never alone.

import { svg } from "../lib/dom.js";

const RING = "M8 1.5a6.5 6.5 0 1 0 0 13a6.5 6.5 0 0 0 0-13";
const PATHS = {
  ok: `${RING}M5.2 8.2l2 2l3.6-4`,
  warning: "M8 2L1.3 13.8h13.4zM8 6.5v3M8 11.7v.1",
  critical: "M5.3 1.5h5.4l3.8 3.8v5.4l-3.8 3.8H5.3l-3.8-3.8V5.3zM5.8 5.8l4.4 4.4M10.2 5.8l-4.4 4.4",
  unknown: `${RING}M6.2 6.3a1.8 1.8 0 1 1 2.6 1.6Q8 8.3 8 9.2M8 11.5v.1`,
  neutral: `${RING}M5.3 8h5.4`,
  busy: `${RING}M8 4.5V8l2.3 1.5`,
  power: "M8 1.5V8M4.6 3.8a5.7 5.7 0 1 0 6.8 0",
  upload: "M8 10.5V2M4.8 5L8 2l3.2 3M2 10.5V14h12v-3.5",
  download: "M8 2v8.5M4.8 7.5L8 10.5l3.2-3M2 11V14h12v-3",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  left: "M10 3L5 8l5 5",
  right: "M6 3l5 5l-5 5",
  close: "M4 4l8 8M12 4l-8 8",
  play: "M4.5 2.5v11L13 8z",
  wave: "M1 8C3.5 0 5.5 0 8 8s4.5 8 7 0",
  ruler: "M1.5 5h13v6h-13zM4.7 5v2.5M8 5v3.5M11.3 5v2.5",
  theme: `${RING}M8 1.5v13M8 5h5.5M8 8h6.5M8 11h5.5`,
};

export function icon(name) {
  const attributes = { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" };
  return svg("svg", attributes, svg("path", { d: PATHS[name] }));
}
