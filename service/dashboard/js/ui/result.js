// An analysis as it is shown everywhere: verdict, warnings, charts, bands and provenance.

import { analysisCharts } from "../charts/analysis.js";
import { ChartGroup, frequencyAxis } from "../charts/group.js";
import { path, url } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import * as show from "../lib/format.js";
import { link, sweepHref } from "../lib/links.js";
import { LOSS_UNITS, lossUnit, reportUrl } from "../lib/loss.js";
import { prefer } from "../lib/preferences.js";
import { budgetUsed, shown, worstFirst } from "../lib/verdict.js";
import { boardName } from "../lots/samples.js";
import { button, downloadButton, linkButton } from "./buttons.js";
import { badge, card, facts, meter, picker, table, warnings } from "./parts.js";
import { stateBadge, verdictNotice } from "./states.js";

const RANGES_NAMED = 6;
const SOURCES = {
  measured: "Repeatability measured by reconnecting",
  declared: "Repeatability declared, not measured",
  inferred: "Repeatability inferred, not measured",
};

export function lossUnitPicker(onChange) {
  const options = Object.keys(LOSS_UNITS).map((unit) => [unit, unit]);
  return picker("Loss in", options, lossUnit(), (unit) => {
    prefer("loss", unit);
    onChange();
  });
}

/** Return the verdict, its figures, what it rests on, and every warning. */
export function verdictOf(analysis) {
  const { verdict, thru_connections: thrus, line_connections: lines } = analysis;
  const subject = analysis.heads_page === false && analysis.line && `“${analysis.line}” alone`;
  const basis = h(
    "small",
    analysis.inputs?.sample && `Sample ${boardName(analysis.inputs)}. `,
    `${SOURCES[analysis.repeatability_source]} (connections: thru ${thrus}, line ${lines}).`,
    analysis.measured_at && [" Swept ", show.ago(analysis.measured_at), "."],
  );
  return [
    !analysis.heads_page && verdictNotice(verdict, subject),
    h("section.card", verdictFacts(verdict, analysis.tolerance), basis),
    warnings(analysis.warnings.filter((sentence) => sentence !== verdict.summary)),
  ];
}

/** Return the bound that decides a verdict, and a bar that is full at the tolerance. */
export function boundMeter({ tolerance_used: used, state }, tolerance, tone = shown(state)[0]) {
  if (used == null) return show.MISSING;
  const bound = `${used >= 100 && used * tolerance < 10 ? "≥ " : ""}${show.percent(used * tolerance)}`;
  return meter(used, tone, [bound, h("small", `(${show.exactPercent(tolerance)} allowed)`)]);
}

function verdictFacts(verdict, tolerance) {
  if (verdict.trusted_share == null && verdict.tolerance_used == null) return null;
  const ranges = verdict.trusted_hz.slice(0, RANGES_NAMED).map((range) => show.span(...range));
  const more = verdict.trusted_hz.length - ranges.length;
  return facts(
    [
      ["Error bound", boundMeter(verdict, tolerance)],
      ["Typical, where trusted", show.percent(verdict.typical_error)],
      ["Points trusted", show.wholePercent(verdict.trusted_share)],
      ["Trusted ranges", ranges.join(", ") || "None", more > 0 && ` and ${more} more`],
    ],
    "plain",
  );
}

/** Return { node, show(analysis, ...controls) }. The charts keep their zoom from one to the next. */
export function resultPanel(view) {
  const charts = new ChartGroup(view);
  const [above, below] = [h(".stack"), h(".stack")];
  return {
    node: h(".stack", above, h(".stack.tight", charts.toolbar, charts.node), below),
    async show(analysis, ...controls) {
      const draw = () =>
        charts.show(frequencyAxis(analysis.frequency_hz), analysisCharts(analysis));
      const isStored = Boolean(analysis.id);
      const files = h(".row", isStored && downloads(analysis));
      const redo = () => {
        fill(files, isStored && downloads(analysis));
        return draw();
      };
      const choices = h(".row", controls, lossUnitPicker(redo));
      fill(above, verdictOf(analysis), h(".row.apart", choices, files));
      fill(below, bandCard(analysis, charts), isStored && provenance(analysis));
      await draw();
    },
  };
}

function downloads({ id }) {
  const file = (name) => url(path`/analyses/${id}/${name}`);
  const report = linkButton("Report", reportUrl(id), { style: "small", target: "_blank" });
  return [report, downloadButton("CSV", file("csv")), downloadButton("NPZ", file("npz"))];
}

const withSize = (delta) => [show.number(delta), h("small", show.errorSize(delta))];
const place = (band) => [
  h("span.nowrap", show.frequency(band.frequency_hz)),
  h("small.nowrap", show.span(band.low_hz, band.high_hz)),
];

/** The columns that an analysis's bands and a study's have in common. */
export const BAND_COLUMNS = {
  place: [
    ["Order", (band) => `${band.order} × λ/2`, "number"],
    ["Frequency", place],
  ],
  repeatability: [
    ["Peak sensitivity", (band) => show.sensitivity(band.peak_sensitivity), "number"],
    ["Repeatability ρ", (band) => withSize(band.repeatability), "number"],
  ],
  budget: [
    ["Budget", (band) => withSize(band.budget), "number"],
    ["Budget used", (band) => show.percent(budgetUsed(band)), "number"],
  ],
};

function bandCard(analysis, charts) {
  const zoom = ({ low_hz: low, high_hz: high }) => {
    charts.zoomTo([2 * low - high, 2 * high - low]);
    charts.toolbar.scrollIntoView({ block: "nearest" });
  };
  const state = (band) => [
    stateBadge(band.state),
    band.covered_by && h("small", `Covered by ${band.covered_by}`),
  ];
  const bound = ({ error_share: share, state }) =>
    meter(share == null ? null : share / analysis.tolerance, shown(state)[0], show.percent(share));
  const has = (figure) => analysis.critical.some((band) => band[figure] != null);
  const columns = [
    analysis.standards.length > 0 && ["Line", (band) => band.line, "text"],
    ...BAND_COLUMNS.place,
    ["State", state],
    has("error_share") && ["Largest bound", bound],
    ...BAND_COLUMNS.repeatability,
    has("reflection_repeatability") && [
      "Reflections",
      (band) => show.number(band.reflection_repeatability),
      "number",
    ],
    ...BAND_COLUMNS.budget,
    ["Actions", (band) => button("Zoom", () => zoom(band)), "actions"],
  ];
  const short = analysis.zero_bands.map((band) => band.high_hz);
  return card(
    "Critical bands",
    analysis.critical.length > 1 && h("small", "The worst first"),
    table(
      columns,
      worstFirst(analysis.critical),
      analysis.plausible
        ? "No half-wavelength frequency lies in the sweep."
        : "None can be judged.",
    ),
    short.length > 0 &&
      h(
        "small",
        `Below ${show.frequency(Math.min(...short))} no line is 20° longer than the thru, `,
        "so γ is sensitive there too. That raises no alert.",
      ),
  );
}

function provenance(analysis) {
  const fitOf = (used) => analysis.standards.find(({ name }) => name === used.standard);
  const misfit = (fit) => [
    show.number(fit?.residual),
    " ",
    fit?.suspect && badge("warning", "Suspect"),
  ];
  const columns = [
    ["Standard", (used) => used.standard, "text"],
    ["Length", (used) => show.length(used.length_m), "number"],
    ["Connections", (used) => used.repeat_sweep_ids.length, "number"],
    analysis.standards.length > 0 && ["Misfit", (used) => misfit(fitOf(used)), "number"],
    ["Sweep", (used) => link(sweepHref(used.sweep_id), h("code", used.sweep_id.slice(0, 8)))],
  ];
  const { mode, pairs } = analysis.inputs;
  const points = show.plural(analysis.frequency_hz.length, "point");
  return card(
    "Provenance",
    null,
    facts(
      [
        ["Measured", show.moment(analysis.measured_at)],
        ["Sweep", `${show.span(analysis.start_hz, analysis.stop_hz)}, ${points}`],
        mode && ["Mode", pairs ? `${mode}, of the ports ${pairs}` : mode],
        analysis.cutoff_hz && ["Cutoff", show.frequency(analysis.cutoff_hz)],
        [
          "Analysed",
          `${show.moment(analysis.created_at)}, by halfwave ${analysis.halfwave_version}`,
        ],
        ["Analysis", h("code", analysis.id)],
      ],
      "plain",
    ),
    table(columns, [analysis.inputs.thru, ...analysis.inputs.lines]),
  );
}
