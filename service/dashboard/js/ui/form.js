// Forms and dialogs. A refusal is shown beside the field that caused it, and nothing typed is lost.

import { fill, h } from "../lib/dom.js";
import { button } from "./buttons.js";
import { field, FieldError } from "./fields.js";
import { notice } from "./parts.js";

/**
 * Return a form. `fields` are described in fields.js; those with one `group` fold away together.
 * `submit` gets the values as a nested object.
 */
export function form({ fields = [], values = {}, submit, action, before, buttons, disabled }) {
  const made = fields
    .filter(Boolean)
    .map((spec) =>
      field({ ...spec, disabled: spec.disabled || disabled }, valueAt(values, spec.name)),
    );
  const outcome = h(".stack", { role: "alert" });
  const send = h("button.primary", { type: "submit", disabled }, action);
  const onsubmit = async (event) => {
    event.preventDefault();
    if (send.ariaBusy) return;
    send.ariaBusy = "true";
    fill(outcome);
    try {
      const entered = readAll(made);
      if (entered) await submit(entered);
    } catch (error) {
      if (!blameFields(made, error)) fill(outcome, notice("critical", null, error.message));
    } finally {
      send.ariaBusy = null;
    }
    const faulty = made.find(({ input }) => input.ariaInvalid)?.input;
    faulty?.closest("details")?.setAttribute("open", "");
    faulty?.focus();
  };
  return h(
    "form.stack",
    { onsubmit },
    before,
    grouped(made),
    outcome,
    h(".row.end", buttons, send),
  );
}

function grouped(made) {
  return [...new Set(made.map(({ spec }) => spec.group))].map((group) => {
    const grid = h(
      ".fields",
      made.filter(({ spec }) => spec.group === group).map((f) => f.node),
    );
    return group ? h("details", h("summary", group), grid) : grid;
  });
}

function valueAt(values, name) {
  return name.split(".").reduce((inner, key) => inner?.[key], values);
}

function readAll(made) {
  const values = {};
  let sound = true;
  for (const { spec, read, blame } of made.filter(({ spec }) => !spec.disabled)) {
    blame(null);
    try {
      const keys = spec.name.split(".");
      const last = keys.pop();
      keys.reduce((inner, key) => (inner[key] ??= {}), values)[last] = read();
    } catch (error) {
      if (!(error instanceof FieldError)) throw error;
      blame(error.message);
      sound = false;
    }
  }
  return sound ? values : null;
}

/** Show the service's refusals beside their fields. Return whether each had one. */
function blameFields(made, error) {
  const placed = (error.fields ?? []).map(({ field: path, message }) => {
    const owner = made.find(({ spec }) => `${path}.`.startsWith(`${spec.sentAs ?? spec.name}.`));
    owner?.blame(message[0].toUpperCase() + message.slice(1));
    return owner;
  });
  return placed.length > 0 && placed.every(Boolean);
}

/** Open a dialog with what `content(close)` returns. */
export function dialog(title, content) {
  const node = h("dialog", { "aria-label": title, onclose: () => node.remove() });
  node.append(
    h(
      ".stack",
      h("h2", title),
      content(() => node.close()),
    ),
  );
  document.body.append(node);
  node.showModal();
}

/** Open a form in a dialog, which closes once `submit` has succeeded. */
export function formDialog(title, { text, submit, ...options }) {
  dialog(title, (close) =>
    form({
      before: text && h("p.muted", text),
      buttons: button("Close", close),
      submit: async (values) => {
        await submit(values);
        close();
      },
      ...options,
    }),
  );
}

export function infoDialog(title, ...content) {
  dialog(title, (close) => [content, h(".row.end", button("Close", close))]);
}

/** Return options for a list of names, or of records that have one. */
export function named(records) {
  return records.map((record) => [record.name ?? record, record.name ?? record]);
}
