// One sweep: its S-parameters, as measured or de-embedded, and where it came from.

import { seriesStyle } from "../charts/analysis.js";
import { ChartGroup, frequencyAxis } from "../charts/group.js";
import { exclusionButton, sampleButton } from "../fixture/sweeps.js";
import { get, path, url } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import * as show from "../lib/format.js";
import { fixtureHref, link } from "../lib/links.js";
import { boardName } from "../lots/samples.js";
import { button, downloadButton } from "../ui/buttons.js";
import { formDialog } from "../ui/form.js";
import { badge, card, facts, heading, notice, warnings } from "../ui/parts.js";

const GRADES = { good: "ok", acceptable: "ok", inconclusive: "unknown", poor: "critical" };
const CORRECTIONS = {
  raw: "None: raw data",
  factory: "The factory's only",
  partial: "A partial calibration",
  full: "A full calibration",
  doubtful: "A calibration that may not be valid",
  unspecified: "A calibration, of a kind not told",
  unknown: "Not told",
};
const DEEMBED_FIELDS = [
  {
    name: "reflect_kind",
    label: "The reflect is",
    type: "select",
    options: [
      ["", "As its name says"],
      ["short", "A short"],
      ["open", "An open"],
    ],
  },
  { name: "reflect", label: "Reflect standard", hint: "Needed where there are several." },
  { name: "reflect_offset_m", label: "Offset of the reflect", type: "length", placeholder: "0 mm" },
  {
    name: "plane_shift_m",
    label: "Shift of the planes",
    type: "length",
    placeholder: "0 mm",
    hint: "From the thru's ends, towards the device.",
  },
  {
    name: "line_impedance_ohm",
    label: "Impedance of the line (Ω)",
    type: "number",
    hint: "If it is known.",
  },
  {
    name: "use_latest",
    label: "Use standards that were swept after this sweep too",
    type: "check",
    wide: true,
  },
];

export async function sweepPage(view, id) {
  const route = path`/sweeps/${id}`;
  const charts = new ChartGroup(view);
  const [top, kind, details] = [h(".stack"), h(".stack"), h(".stack")];
  const data = await get(`${route}/data`);
  const quality = await get(`${route}/quality`).catch((error) => ({ warnings: [error.message] }));
  const draw = (shown) => charts.show(frequencyAxis(shown.frequency_hz), sCharts(shown));
  const asMeasured = () => {
    fill(kind);
    return draw(data);
  };
  const deembed = () =>
    formDialog("Take the fixture out", {
      text: "TRL with this fixture's thru, lines and reflect.",
      fields: DEEMBED_FIELDS,
      action: "De-embed",
      async submit(options) {
        const result = await get(`${route}/deembedded/data`, options);
        fill(kind, deembedded(result, url(`${route}/deembedded`, options), asMeasured));
        await draw(result);
      },
    });
  const render = (sweep) => {
    view.title(`${sweep.standard} of ${sweep.fixture}`);
    fill(top, header(sweep, route, deembed));
    fill(
      details,
      card("Details", null, about(sweep)),
      card("Quality as measured, by IEEE 370", null, grades(quality)),
    );
  };
  await view.live(() => get(route), render, { wants: (event) => event.id === id });
  view.show(top, kind, h(".stack.tight", charts.toolbar, charts.node), details);
  await asMeasured();
}

function header(sweep, route, deembed) {
  return [
    heading(
      `Sweep of “${sweep.standard}”`,
      [
        link(fixtureHref(sweep.fixture, "sweeps"), sweep.fixture),
        ` · ${show.moment(sweep.measured_at)}`,
      ],
      button("De-embed", deembed, { style: "small" }),
      sampleButton(sweep),
      exclusionButton(sweep),
      downloadButton("Touchstone", url(`${route}/touchstone`)),
      sweep.source === "upload" && downloadButton("Original", url(`${route}/original`)),
    ),
    sweep.excluded_at && notice("neutral", "Excluded from analyses", sweep.exclusion_reason),
    warnings(sweep.warnings),
  ];
}

function deembedded(result, href, undo) {
  const unsure = result.unreliable.map(
    (band) => `${show.span(band.low_hz, band.high_hz)}: ${band.explanation}`,
  );
  return card(
    `De-embedded by ${result.method}`,
    [
      downloadButton("De-embedded Touchstone", href),
      button("Show as measured", undo, { style: "small" }),
    ],
    facts(
      [
        ["Reference planes", result.reference_planes],
        ["Reference impedance", result.reference_impedance],
      ],
      "plain",
    ),
    warnings(unsure, "Unreliable"),
    result.quality ? grades(result.quality) : null,
    warnings(result.warnings),
  );
}

function sCharts(data) {
  const decibels = (re, im) => 10 * Math.log10(re * re + im * im);
  const degrees = (re, im) => (Math.atan2(im, re) * 180) / Math.PI;
  const bands = (data.unreliable ?? []).map((band) => ({
    low: band.low_hz,
    high: band.high_hz,
    tone: "critical",
    label: "Unreliable",
  }));
  const chart = (title, unit, names, convert) => {
    const series = names.map((name, n) => {
      const [re, im] = [data[`${name}_re`], data[`${name}_im`]];
      const y = re.map((real, k) => (real == null ? null : convert(real, im[k])));
      return { name: name.toUpperCase(), x: data.frequency_hz, y, ...seriesStyle(n) };
    });
    return { title, unit, series, bands };
  };
  return [
    chart("Transmission", "dB", ["s21", "s12"], decibels),
    chart("Reflection", "dB", ["s11", "s22"], decibels),
    chart("Phase of transmission", "degrees", ["s21", "s12"], degrees),
    chart("Phase of reflection", "degrees", ["s11", "s22"], degrees),
  ];
}

function provenance(data) {
  if (!data) return [];
  const told = (flag, yes, no) => (flag == null ? "Not told" : flag ? yes : no);
  const name = data.calibration ? ` (${data.calibration})` : "";
  return [
    ["Correction", `${CORRECTIONS[data.correction] ?? data.correction}${name}`],
    data.interpolated != null && ["Interpolated", told(data.interpolated, "Yes", "No")],
    !data.impedance_ohm && ["System impedance", "Not told"],
    ["Port extension", told(data.port_extension, "On", "Off")],
    ["Fixture simulation", told(data.fixturing, "On", "Off")],
  ];
}

function about(sweep) {
  const { if_bandwidth_hz: bandwidth, power_dbm: power, averages } = sweep.settings ?? {};
  return facts(
    [
      sweep.sample && ["Sample", boardName(sweep)],
      sweep.ports === 4 && ["Ports", "Four. The charts show the fixture's mode"],
      ["Range", show.span(sweep.start_hz, sweep.stop_hz)],
      ["Points", sweep.points.toLocaleString("en")],
      ["Connection", `${sweep.connection}, ${sweep.reconnected ? "new" : "as before"}`],
      ["Reference", `${[...new Set(sweep.reference_ohm)].join(" Ω and ")} Ω`],
      ...provenance(sweep.provenance),
      ["Switch terms", sweep.has_switch_terms ? "Taken out" : "None"],
      bandwidth != null && ["IF bandwidth", show.frequency(bandwidth)],
      power != null && ["Power, strongest port", `${power} dBm`],
      averages != null && ["Averages", averages],
      sweep.instrument && ["Instrument", sweep.instrument],
      sweep.identity && ["Identity", sweep.identity],
      sweep.filename && ["File", sweep.filename],
      sweep.format && ["Format", sweep.format],
      ["Stored", show.moment(sweep.created_at)],
      ["Sweep", h("code", sweep.id)],
      ["SHA-256", h("code", sweep.checksum)],
    ],
    "plain",
  );
}

function grades(quality) {
  const grade = (label, metric) =>
    metric && [label, badge(GRADES[metric.grade], metric.grade), ` ${metric.percent.toFixed(2)} %`];
  const both = [grade("Passivity", quality.passivity), grade("Reciprocity", quality.reciprocity)];
  return [facts(both), warnings(quality.warnings)];
}
