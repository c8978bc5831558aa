// One field of a form, from a description such as
//   { name: "settings.start_hz", label: "Start", type: "frequency", hint, required, initial }
// `name` is the field's path in the request. Lengths and frequencies are sent as they were typed,
// so the service alone decides what "1,5 cm" means. `convert` may turn what was read into the value.

import { h } from "../lib/dom.js";
import {
  duration,
  exactFrequency,
  exactLength,
  exactPercent,
  parseDuration,
} from "../lib/format.js";

export class FieldError extends Error {}

let serial = 0;

function finite(value, advice) {
  if (!Number.isFinite(value)) throw new FieldError(advice);
  return value;
}

function parseNumber(text) {
  const isPlain = /^[-+−]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text);
  return finite(isPlain ? Number(text.replace("−", "-")) : NaN, "Write a plain number, as in 3.4.");
}

const split = (text, mark) =>
  text
    .split(mark)
    .map((part) => part.trim())
    .filter(Boolean);
const listOf = (show) => ({
  show: (values) => values.map(show).join("; "),
  parse: (text) => split(text, /;|,\s|(?<=[a-z]),/i),
});

const TYPES = {
  number: { parse: parseNumber },
  percent: {
    show: (share) => exactPercent(share).replace("\u00a0", " "),
    parse(text) {
      // A bare 0.2 could be meant as 20 % or as 0.2 %.
      if (!text.endsWith("%")) throw new FieldError("Write a percentage, as in 20 %.");
      const value = parseNumber(text.slice(0, -1).trim());
      if (value < 0.01 || value > 100) throw new FieldError("Give 0.01 % to 100 %.");
      return Number((value / 100).toPrecision(13));
    },
  },
  moment: {
    parse(text) {
      const isWhole = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?$/.test(text);
      const ms = isWhole ? Date.parse(text.replace(" ", "T")) : NaN;
      return new Date(finite(ms, "Write a local time, as in 2026-03-01 14:05.")).toISOString();
    },
  },
  numbers: {
    show: (values) => values.join(", "),
    parse: (text) => split(text, /[\s,;]+/).map(parseNumber),
  },
  length: { show: exactLength },
  frequency: { show: exactFrequency },
  lengths: listOf(exactLength),
  frequencies: listOf(exactFrequency),
  duration: {
    show: duration,
    parse: (text) => finite(parseDuration(text), "Write a time, as in 30 s, 15 min, 2 h or 1 d."),
  },
  band: {
    show: (edges) => edges.map(exactFrequency).join(" to "),
    parse(text) {
      const edges = split(text, /\bto\b|:|–|(?<=[z\s])-/i);
      if (edges.length !== 2) throw new FieldError("Give both edges, as in 1 GHz to 14 GHz.");
      return edges;
    },
  },
  lines: { tag: "textarea", show: (lines) => lines.join("\n"), parse: (text) => split(text, "\n") },
  note: { tag: "textarea" },
};

function typed(spec, value, attributes) {
  const { tag = "input", show = String, parse = String } = TYPES[spec.type] ?? {};
  const type = spec.type === "password" ? "password" : null;
  const { placeholder } = spec;
  const input = h(tag, {
    ...attributes,
    type,
    placeholder,
    autocomplete: "off",
    spellcheck: "false",
  });
  input.value = value == null ? "" : show(value);
  return { input, read: () => (input.value.trim() ? parse(input.value.trim()) : null) };
}

function select(spec, value, attributes) {
  const option = ([key, text]) => h("option", { value: key, selected: key === value }, text);
  const input = h("select", attributes, spec.options.map(option));
  return { input, read: () => input.value || null };
}

function check(spec, value, attributes) {
  const input = h("input", { ...attributes, type: "checkbox", checked: Boolean(value) });
  return { input, labelled: h("label.inline", input, spec.label), read: () => input.checked };
}

function checks(spec, value, attributes) {
  // What is chosen comes first and keeps its order, which may be the order of connection.
  const names = [...new Set([...(value ?? []), ...spec.options])];
  const boxes = names.map((name) =>
    h("input", { type: "checkbox", checked: value?.includes(name) }),
  );
  const labels = names.map((name, n) => h("label.inline", boxes[n], name));
  const input = h("fieldset", attributes, h("legend", spec.label), h(".row", labels));
  const chosen = () => names.filter((_, n) => boxes[n].checked);
  return { input, labelled: input, read: () => (chosen().length ? chosen() : null) };
}

function file(spec, _, attributes) {
  const input = h("input", { ...attributes, type: "file", multiple: spec.multiple });
  return { input, read: () => (input.files.length ? [...input.files] : null) };
}

/** Return { spec, node, input, read(), blame(message) }. An empty field reads as `spec.blank`. */
export function field(spec, value = spec.initial) {
  const id = `field-${serial++}`;
  const attributes = {
    id,
    disabled: spec.disabled,
    "aria-required": spec.required && "true",
    "aria-describedby": `${id}-fault ${id}-hint`,
  };
  const control = { select, check, checks, file }[spec.type] ?? typed;
  const { input, labelled, read } = control(spec, value, attributes);
  const fault = h("small.fault", { id: `${id}-fault`, hidden: true });
  const isWide = spec.wide || ["checks", "lines", "note"].includes(spec.type);
  const node = h(
    isWide ? ".field.wide" : ".field",
    labelled ?? [h("label", { for: id }, spec.label), input],
    fault,
    spec.hint && h("small", { id: `${id}-hint` }, spec.hint),
  );
  return {
    spec,
    node,
    input,
    read() {
      const entered = read();
      if (entered == null && spec.required) throw new FieldError("This is needed.");
      return entered == null ? (spec.blank ?? null) : (spec.convert?.(entered) ?? entered);
    },
    blame(message) {
      Object.assign(fault, { textContent: message ?? "", hidden: !message });
      input.ariaInvalid = message ? "true" : null;
    },
  };
}
