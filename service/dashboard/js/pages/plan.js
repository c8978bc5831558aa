// Choosing the lines of a kit before it is built, or the line to add to one.

import { level, scaled } from "../charts/analysis.js";
import { ChartGroup, frequencyAxis } from "../charts/group.js";
import { all, post, search } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import * as show from "../lib/format.js";
import { go } from "../lib/links.js";
import { form, named } from "../ui/form.js";
import { badge, card, facts, heading, notice, picker, table, warnings } from "../ui/parts.js";

const NEEDED = [
  { name: "band_hz", label: "Band", type: "band", hint: "As in 1 GHz to 20 GHz." },
  { name: "er_eff", label: "ε_eff", type: "number", hint: "Of the line, as in 3.4." },
  {
    name: "repeatability",
    label: "Repeatability",
    type: "number",
    hint: "|Δ|: 0.01 is 0.087 dB or 0.57°.",
  },
];
const LOSS = {
  name: "loss_tangent",
  label: "Loss tangent",
  type: "number",
  hint: "Without it, a line may be too short.",
};
const OPTIONAL = [
  {
    name: "loss_db_per_m",
    label: "Loss at the top (dB/m)",
    type: "number",
    hint: "In place of the loss tangent.",
  },
  { name: "thru_length_m", label: "Length of the thru", type: "length" },
  {
    name: "existing_lengths_m",
    label: "Lines you have",
    type: "lengths",
    hint: "As in 15 mm; 40 mm.",
  },
  { name: "max_lines", label: "Most lines to add", type: "number" },
  { name: "max_length_m", label: "Longest line", type: "length" },
  {
    name: "tolerance",
    label: "Tolerance",
    type: "percent",
    hint: "The error of the loss that you can accept.",
  },
  { name: "threshold", label: "Threshold", type: "number" },
  { name: "return_loss_db", label: "Return loss of a launch (dB)", type: "number" },
  { name: "min_phase_deg", label: "Phase margin (°)", type: "number" },
  { name: "cutoff_hz", label: "Cutoff of a waveguide", type: "frequency" },
].map((field) => ({ ...field, group: "More conditions" }));

export async function planPage(view) {
  view.title("Plan a kit");
  const { fixture = "" } = view.query;
  const measured = (await all("/overview")).filter(({ state }) => state !== "no_data");
  const charts = new ChartGroup(view);
  charts.node.className = "stack";
  const [above, below] = [h(".stack"), h(".stack")];
  const result = h(
    ".stack",
    { hidden: true },
    above,
    h(".stack.tight", charts.toolbar, charts.node),
    below,
  );
  const entry = form({
    fields: [
      ...NEEDED.map((f) => ({
        ...f,
        required: !fixture,
        placeholder: fixture ? "As measured" : null,
      })),
      LOSS,
      ...OPTIONAL,
    ],
    action: "Plan",
    async submit(values) {
      result.hidden = true;
      const plan = await post("/plans", { ...values, fixture: fixture || null });
      fill(above, summary(plan));
      fill(below, card("Assumed", null, assumptions(plan.assumed)));
      result.hidden = false;
      const specs = [plan.error_share && boundChart(plan), sensitivityChart(plan)];
      await charts.show(frequencyAxis(plan.frequency_hz), specs.filter(Boolean));
      charts.reset();
    },
  });
  const choose = (name) => go(`#/plan${search({ fixture: name })}`);
  const start =
    measured.length > 0 && picker("For", [["", "A new kit"], ...named(measured)], fixture, choose);
  view.show(
    heading(
      "Plan a kit",
      "Find the fewest lines that measure the loss across a band. Nothing is stored.",
    ),
    card(fixture ? `A line to add to “${fixture}”` : "A new kit", start, entry),
    result,
  );
}

function summary(plan) {
  const columns = [
    ["Length", (line) => h("strong", show.length(line.length_m))],
    ["Line", (line) => (line.new ? badge("busy", "To build", "plus") : "You have it")],
    ["First λ/2 at", (line) => show.frequency(line.first_critical_hz)],
    [
      "By itself",
      (line) => (line.exceeds_alone ? "Needs the other lines" : "Clear across the band"),
    ],
  ];
  const figures = [
    ["Peak sensitivity", show.sensitivity(plan.peak_sensitivity)],
    ["Repeatability may grow", plan.headroom && `${show.number(plan.headroom, 2)} ×`],
    ["Phase margin", `${show.number(plan.phase_margin_deg)}°`],
  ];
  const [tone, title] = plan.feasible
    ? ["ok", "The band can be covered"]
    : ["critical", "The band cannot be covered"];
  return [
    h("div", { role: "status" }, notice(tone, title, plan.message)),
    warnings(plan.warnings),
    card("The kit", null, facts(figures, "large"), table(columns, plan.lines, "No line fits.")),
  ];
}

const shade = (spans, tone, label) => spans.map(([low, high]) => ({ low, high, tone, label }));

function boundChart({ frequency_hz: x, error_share, assumed: { tolerance }, gaps_hz, low_loss_hz }) {
  return {
    title: "Error bound to expect",
    unit: "% of the loss",
    log: { floor: 0.01 },
    include: [125 * tolerance],
    bands: [
      ...shade(low_loss_hz, "neutral", "Too little loss"),
      ...shade(gaps_hz, "critical", "Not covered"),
    ],
    series: [
      { name: "Error bound", x, y: scaled(error_share, 100), colour: "trace-1" },
      level(`Tolerance ${show.exactPercent(tolerance)}`, x, 100 * tolerance),
    ],
  };
}

function sensitivityChart({ frequency_hz: x, sensitivity: y, assumed, gaps_hz, low_phase_hz }) {
  return {
    title: "Worst sensitivity to expect of the best line",
    unit: "largest |ℓ·ESF|",
    log: { floor: 0.01 },
    include: [0.8, 1.25 * assumed.threshold],
    format: show.sensitivity,
    bands: [
      ...shade(low_phase_hz, "warning", "Little phase margin"),
      ...shade(gaps_hz, "critical", "Not covered"),
    ],
    series: [
      { name: "Sensitivity", x, y, colour: "trace-1" },
      level(`Threshold ${assumed.threshold}`, x, assumed.threshold),
    ],
  };
}

function assumptions(assumed) {
  return facts([
    ["Band", show.span(...assumed.band_hz)],
    ["ε_eff", show.number(assumed.er_eff, 4)],
    ["Loss at the top", `${show.number(assumed.loss_db_per_m)} dB/m`],
    ["Repeatability", show.number(assumed.repeatability)],
    ["Tolerance", show.exactPercent(assumed.tolerance)],
    ["Return loss", `${show.number(assumed.return_loss_db)} dB`],
    ["Length of the thru", show.length(assumed.thru_length_m)],
    assumed.cutoff_hz && ["Cutoff", show.frequency(assumed.cutoff_hz)],
  ]);
}
