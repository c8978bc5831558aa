// Samples as they are shown everywhere. The service decides each result.

import { all, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { frequency, MISSING, moment, unbroken } from "../lib/format.js";
import { analysisHref, link } from "../lib/links.js";
import { loss, lossUnit, reportUrl } from "../lib/loss.js";
import { linkButton } from "../ui/buttons.js";
import { badge, table } from "../ui/parts.js";

/** The tone and the word for each result. */
export const RESULTS = {
  pass: ["ok", "Pass"],
  fail: ["critical", "Fail"],
  undecided: ["unknown", "Undecided"],
};

export const LABEL_FIELDS = [
  { name: "sample", label: "Serial number", hint: "Of the board, if it is one of a lot." },
  { name: "lot", label: "Lot" },
];

export const boardName = ({ sample, lot }) => (lot ? `${sample}, lot ${lot}` : sample);

export async function findSample(fixture, { sample, lot }) {
  const namesakes = await all(path`/fixtures/${fixture}/samples`, { sample, lot });
  return namesakes.find((each) => each.lot === lot);
}

export function reportButton({ name, analysis_id: id }) {
  const attributes = { style: "small", target: "_blank", "aria-label": `Report of ${name}` };
  return id && linkButton("Report", reportUrl(id), attributes);
}

function checkCell({ loss_db_per_m: value, loss_error_db_per_m: error, result }) {
  if (value == null) return MISSING;
  const [tone, word] = RESULTS[result];
  const figure = result === "pass" ? loss(value) : badge(tone, loss(value));
  return [h("span", { title: word }, figure), h("small", `± ${loss(error, 2)}`)];
}

export function sampleTable(samples, { withLots = false } = {}) {
  const name = (s) => (s.analysis_id ? link(analysisHref(s.analysis_id), s.name) : s.name);
  const columns = [
    ["Serial number", name, "text"],
    withLots && ["Lot", (sample) => sample.lot ?? MISSING, "text"],
    ["Result", (sample) => badge(...RESULTS[sample.result])],
    ...(samples[0]?.checks ?? []).map((check, n) => [
      `${frequency(check.frequency_hz, 7)} (${lossUnit()})`,
      (sample) => checkCell(sample.checks[n]),
      "number",
    ]),
    samples.some(({ reason }) => reason) && ["Why", (sample) => unbroken(sample.reason ?? ""), "text"],
    ["Measured", (sample) => h("span.nowrap", moment(sample.measured_at))],
    ["Actions", reportButton, "actions"],
  ];
  const rows = samples.map((sample) => ({ ...sample, id: `${sample.lot}/${sample.name}` }));
  return table(columns, rows);
}
