// A fixture's loss limits, typed as a buyer states them: "8 GHz: 0.6 dB/in".

import { patch, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { exactFrequency, frequency } from "../lib/format.js";
import { loss, LOSS_UNITS, lossUnit } from "../lib/loss.js";
import { prefer, preference } from "../lib/preferences.js";
import { button } from "../ui/buttons.js";
import { FieldError } from "../ui/fields.js";
import { formDialog } from "../ui/form.js";
import { card, facts } from "../ui/parts.js";

const LIMIT = /^(.+?Hz)\s*[:=,;]?\s*(\d+\.?\d*|\.\d+)\s*(dB|Np)\s*\/\s*(m|cm|mm|in)(?:ch)?$/i;

function read(line) {
  const [, frequency_hz, amount, scale, length] = line.match(LIMIT) ?? [];
  const typed = `${scale}/${length}`.toLowerCase();
  const unit = Object.keys(LOSS_UNITS).find((name) => name.toLowerCase() === typed);
  if (!unit) throw new FieldError(`“${line}” is no limit. Write it as in 8 GHz: 0.6 dB/in.`);
  return { frequency_hz, max_loss_db_per_m: amount / LOSS_UNITS[unit], unit };
}

function write({ frequency_hz: hertz, max_loss_db_per_m: most }) {
  const amount = Number((most * LOSS_UNITS[lossUnit()]).toPrecision(10));
  return `${exactFrequency(hertz)}: ${amount} ${lossUnit()}`;
}

/** Until a unit is chosen, pages and reports take the one that the limits are stated in. */
function save(fixture, typed) {
  if (typed.length && !preference("loss")) prefer("loss", typed[0].unit);
  return patch(path`/fixtures/${fixture}`, { limits: typed.map(({ unit, ...limit }) => limit) });
}

export function limitsCard({ name, limits }) {
  const edit = () =>
    formDialog("Loss limits", {
      text: "Every sample of this fixture is judged by them, the earlier ones too.",
      values: { limits: limits.map(write) },
      fields: [
        {
          name: "limits",
          label: "Most loss at each frequency",
          type: "lines",
          placeholder: "4 GHz: 0.4 dB/in\n8 GHz: 0.6 dB/in",
          hint: "One a line.",
          blank: [],
          convert: (lines) => lines.map(read),
        },
      ],
      action: "Save",
      submit: (values) => save(name, values.limits),
    });
  const entry = (limit) => [
    frequency(limit.frequency_hz, 7),
    `${loss(limit.max_loss_db_per_m)} ${lossUnit()}`,
  ];
  return card(
    "Loss limits",
    button("Edit limits", edit, { role: "operate", style: "small" }),
    limits.length
      ? facts(limits.map(entry), "plain")
      : h("p.muted", "There are none yet, so every sample is undecided."),
  );
}
