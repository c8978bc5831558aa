// Testing a lot: each board is one guided run, and its end asks for the next serial number.

import { post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { go, runHref } from "../lib/links.js";
import { prefer } from "../lib/preferences.js";
import { may } from "../lib/session.js";
import { form, formDialog } from "../ui/form.js";
import { instrumentField, instrumentsOrAdvice, STIMULUS_FIELDS } from "../ui/jobs.js";
import { notice } from "../ui/parts.js";
import { findSample, RESULTS, sampleTable } from "./samples.js";

/** Return a function that starts a board's run. A serial number that is known must come twice. */
function starter() {
  let repeated = null;
  return async (request) => {
    const { fixture, sample } = request;
    if (sample !== repeated && (await findSample(fixture, request))) {
      repeated = sample;
      throw new Error(`“${sample}” is in this lot already. If it is that board, enter it again.`);
    }
    go(runHref((await post("/runs", request)).id));
  };
}

/** Begin a lot, or go on with the one that is named. */
export async function testDialog(fixture, lot) {
  const instruments = await instrumentsOrAdvice();
  if (!instruments) return;
  const start = starter();
  formDialog(lot ? `Test more of “${lot}”` : "Test a lot", {
    fields: [
      !lot && { name: "lot", label: "Lot", required: true },
      { name: "sample", label: "First serial number", required: true },
      instrumentField(instruments),
      {
        name: "repeats",
        label: "Connections of this board",
        type: "number",
        initial: lot ? 1 : 3,
        hint: "Reconnecting one board measures the bench. The others are connected once.",
        required: true,
      },
      ...STIMULUS_FIELDS,
    ],
    action: "Start",
    async submit(values) {
      await start({ fixture, lot, sweeps_per_connection: 1, ...values });
      prefer("instrument", values.instrument);
    },
  });
}

/** Return the field for the serial number after a run's own. */
export function nextSerial(run) {
  const start = starter();
  // A first board that was not finished has not measured the bench.
  const repeats = run.state === "done" ? 1 : run.request.repeats;
  const { instrument, fixture } = run;
  const entry = form({
    fields: [{ name: "sample", label: "Next serial number", required: true, wide: true }],
    action: "Measure ⏎",
    disabled: !may("operate"),
    // What was refused is selected, so that the next scan replaces it.
    submit: ({ sample }) =>
      start({ ...run.request, instrument, fixture, repeats, sample }).finally(() => input.select()),
  });
  const input = entry.querySelector("input");
  input.dataset.focus = "";
  return h("section.card.serial", entry);
}

export function sampleResult(sample) {
  const [tone, word] = RESULTS[sample.result];
  const node = notice(tone, `${sample.name}: ${word}`, sample.reason);
  node.classList.add("result");
  return [node, h("section.card", sampleTable([{ ...sample, reason: null }]))];
}
