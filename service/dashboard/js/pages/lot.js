// One lot: its count of results, all its curves with the limits, its spread, and each board.

import { scaled } from "../charts/analysis.js";
import { ChartGroup, frequencyAxis } from "../charts/group.js";
import { overviewOf } from "../fixture/data.js";
import { gather, get, path, url } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { frequency, plural } from "../lib/format.js";
import { fixtureHref, link } from "../lib/links.js";
import { fileUnit, loss, LOSS_UNITS, lossUnit } from "../lib/loss.js";
import { about } from "../lib/view.js";
import { RESULTS, sampleTable } from "../lots/samples.js";
import { testDialog } from "../lots/testing.js";
import { button, downloadButton } from "../ui/buttons.js";
import { badge, card, heading, table } from "../ui/parts.js";
import { lossUnitPicker } from "../ui/result.js";
import { fixtureNotice } from "../ui/states.js";

// In the order of drawing, so that a failed board lies on top.
const STYLES = {
  pass: { colour: "trace-1", width: 1 },
  undecided: { colour: "unknown", width: 1.6, dash: "dash" },
  fail: { colour: "critical", width: 2.4 },
};

export async function lotPage(view, fixture, name) {
  const route = path`/fixtures/${fixture}/lots/${name}`;
  const charts = new ChartGroup(view);
  const [above, below] = [h(".stack"), h(".stack")];
  const overlay = h(".stack.tight.tall", charts.toolbar, charts.node);
  const render = async (now) => {
    const { lot, curves, state } = now;
    const more = button("Test more", () => testDialog(fixture, name), {
      role: "operate",
      symbol: "play",
    });
    fill(
      above,
      heading(
        [h("h1", `Lot ${name}`), counts(lot)],
        [link(fixtureHref(fixture, "lots"), fixture), ` · ${plural(lot.samples.length, "sample")}`],
        lossUnitPicker(() => render(now)),
        downloadButton("CSV", url(`${route}/csv`, { unit: fileUnit() })),
        !state.retired_at && more,
      ),
      state.state !== "ok" && [h("h2", "The fixture now"), fixtureNotice(state)],
    );
    fill(below, spreadCard(lot), card("Samples", null, sampleTable(lot.samples)));
    overlay.hidden = !curves.samples.length;
    if (!overlay.hidden) await charts.show(axisOf(curves), [chartOf(curves, lot)]);
  };
  view.title(`Lot ${name}`);
  view.show(above, overlay, below);
  await view.live(
    () => gather({ lot: get(route), curves: get(`${route}/curves`), state: overviewOf(fixture) }),
    render,
    { wants: about(["fixture", "sweep", "alert"], fixture) },
  );
}

function counts({ passed: pass, failed: fail, undecided }) {
  return Object.entries({ pass, fail, undecided }).map(
    ([result, count]) => count > 0 && badge(RESULTS[result][0], `${count} ${result}`),
  );
}

function axisOf({ samples, limits }) {
  const ends = samples.flatMap(({ frequency_hz: hertz }) => [hertz[0], hertz.at(-1)]);
  ends.push(...limits.map((limit) => limit.frequency_hz));
  return frequencyAxis([Math.min(...ends), Math.max(...ends)]);
}

function chartOf({ samples, limits }, lot) {
  const factor = LOSS_UNITS[lossUnit()];
  const curve = ({ name, frequency_hz: x, loss_db_per_m: y }) => ({ name, x, y: scaled(y, factor) });
  const doubtful = samples
    .filter(({ trusted }) => !trusted.every(Boolean))
    .map((sample) => ({
      ...curve(sample),
      group: "Not trusted",
      colour: "broad",
      width: 1,
      scales: (n) => sample.trusted[n],
    }));
  const trusted = Object.entries(STYLES).flatMap(([result, style]) =>
    samples
      .filter((sample) => sample.result === result)
      .map((sample) => {
        const { y, ...rest } = curve(sample);
        const kept = y.map((value, n) => (sample.trusted[n] ? value : null));
        return { ...rest, ...style, y: kept, group: RESULTS[result][1] };
      }),
  );
  const sorted = limits.toSorted((a, b) => a.frequency_hz - b.frequency_hz);
  const marks = {
    name: "Limit",
    x: sorted.map((limit) => limit.frequency_hz),
    y: sorted.map((limit) => limit.max_loss_db_per_m * factor),
    colour: "text",
    lines: false,
    symbol: "x",
    size: 12,
  };
  const series = [...doubtful, ...trusted, marks];
  // Points that are not trusted set no scale, but each loss that the table gives must be in view.
  const judged = lot.samples.flatMap(({ checks }) => checks.map((check) => check.loss_db_per_m));
  const include = limits.length ? [0, ...scaled(judged, factor)] : [];
  const title = "Loss of each sample";
  return { title, unit: lossUnit(), series, include, wide: true, hover: "closest" };
}

function spreadCard({ statistics }) {
  const figure = (title, name, digits) => [title, (at) => loss(at[name], digits), "number"];
  const columns = [
    ["Frequency", (at) => frequency(at.frequency_hz, 7), "number"],
    figure("Limit", "max_loss_db_per_m"),
    figure("Mean", "mean_db_per_m"),
    figure("Standard deviation", "std_db_per_m", 2),
    figure("Lowest", "lowest_db_per_m"),
    figure("Highest", "highest_db_per_m"),
    ["Samples", (at) => at.samples, "number"],
  ];
  return card(
    `Mean and spread (${lossUnit()})`,
    h("small", "Of the samples whose loss is trusted there"),
    table(columns, statistics, "The fixture has no loss limits."),
  );
}
