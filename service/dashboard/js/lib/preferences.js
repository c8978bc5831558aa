// What this browser remembers: the theme, the unit of loss, the last instrument.

const unsaved = new Map(); // for a browser that forbids storage

export function preference(name) {
  try {
    return localStorage.getItem(`halfwave.${name}`);
  } catch {
    return unsaved.get(name) ?? null;
  }
}

export function prefer(name, value) {
  try {
    localStorage.setItem(`halfwave.${name}`, value);
  } catch {
    unsaved.set(name, value);
  }
}
