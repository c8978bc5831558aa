// Light and dark. The system's choice holds until the user makes one.

import { prefer, preference } from "./preferences.js";

const system = matchMedia("(prefers-color-scheme: dark)");
const colours = new Map();

export function isDark() {
  return (preference("theme") ?? (system.matches ? "dark" : "light")) === "dark";
}

export function toggleTheme() {
  prefer("theme", isDark() ? "light" : "dark");
  apply();
}

/** Return one of theme.css's colours in a form that Plotly reads. */
export function colour(name, opacity = 1) {
  if (!colours.has(name)) {
    const probe = document.body.appendChild(document.createElement("i"));
    probe.style.color = `var(--${name})`;
    colours.set(
      name,
      getComputedStyle(probe)
        .color.match(/[\d.]+/g)
        .slice(0, 3),
    );
    probe.remove();
  }
  return `rgba(${colours.get(name)},${opacity})`;
}

function apply() {
  document.documentElement.dataset.theme = isDark() ? "dark" : "light";
  colours.clear();
  dispatchEvent(new Event("theme"));
}

system.addEventListener("change", apply);
apply();
