// The small pieces that every page is made of.

import { h } from "../lib/dom.js";
import { MISSING } from "../lib/format.js";
import { explained } from "./help.js";
import { icon } from "./icons.js";

/** A tone is one of ok, warning, critical, unknown, busy and neutral. */
export function badge(tone, label, symbol = tone) {
  return h(`span.badge.${tone}`, icon(symbol), label);
}

export function notice(tone, title, ...body) {
  return h(`.notice.${tone}`, icon(tone), h("div", title && h("strong", title), h("div", body)));
}

export function warnings(sentences, title = "Warnings") {
  if (!sentences?.length) return null;
  return notice(
    "warning",
    title,
    h(
      "ul",
      sentences.map((sentence) => h("li", sentence)),
    ),
  );
}

export function heading(title, subtitle, ...actions) {
  const text = h(".stack.tight", h(".row", title instanceof Array ? title : h("h1", title)));
  if (subtitle) text.append(h("p.muted", subtitle));
  return h("header.row.apart", text, h(".row", actions));
}

export function card(title, actions, ...body) {
  return h("section.card", h(".row.apart", h("h2", explained(title)), h(".row", actions)), body);
}

export function empty(...text) {
  return h("p.empty", text);
}

/** Return labelled values. An entry is [label, ...value], or is false and left out. */
export function facts(entries, style = "grid") {
  const fact = ([label, ...value]) =>
    h("div", h("dt", explained(label)), h("dd", value[0] ?? MISSING, value.slice(1)));
  return h(`dl.facts.${style}`, entries.filter(Boolean).map(fact));
}

/** Return the share of a limit that is used, as a figure and a bar. */
export function meter(share, tone, label) {
  if (share == null) return MISSING;
  const bar = h("i");
  bar.style.width = `${Math.min(share, 1) * 100}%`;
  const text = share >= 10 ? "> 999 %" : `${Math.round(share * 100)} %`;
  return h(`span.meter.${tone}`, h("span", { "aria-hidden": "true" }, bar), label ?? text);
}

/** Return a table. A column is [title, cell(row), kind], of kind number, text or actions. */
export function table(columns, rows, whenEmpty) {
  if (!rows.length) return empty(whenEmpty);
  const shown = columns.filter(Boolean);
  const title = ([text, , kind]) =>
    h(
      "th",
      { scope: "col", class: kind },
      kind === "actions" ? h("span.unseen", text) : explained(text),
    );
  const cell = (row, [, content, kind]) =>
    h(
      "td",
      { class: kind },
      kind === "actions" ? h(".row", content(row)) : (content(row) ?? MISSING),
    );
  const line = (row) =>
    h(
      "tr",
      { "data-key": row.id ?? row.name },
      shown.map((column) => cell(row, column)),
    );
  return h(
    ".scroll",
    h("table", h("thead", h("tr", shown.map(title))), h("tbody", rows.map(line))),
  );
}

/** Return a labelled drop-down list of [value, text] pairs. */
export function picker(label, options, value, onChange) {
  const option = ([key, text]) => h("option", { value: key, selected: key === value }, text);
  const onchange = (event) => onChange(event.target.value);
  const list = h("select", { onchange, "aria-label": label }, options.map(option));
  return h("label.inline", h("span.muted", label), list);
}
