// The lab at a glance: fixtures, open alerts and instruments.

import { overviews } from "../fixture/data.js";
import { importFixture, newFixture } from "../fixture/forms.js";
import { all, first, gather, inUse } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { ago, identity, plural, unbroken, wholePercent } from "../lib/format.js";
import { fixtureHref, link, runHref } from "../lib/links.js";
import { alertList, byCause } from "../ui/alerts.js";
import { button, linkButton } from "../ui/buttons.js";
import { fixtureFilter } from "../ui/fixture-filter.js";
import { icon } from "../ui/icons.js";
import { card, empty, facts, heading, notice, table } from "../ui/parts.js";
import { boundMeter } from "../ui/result.js";
import { FIXTURE_STATES, fixtureBadge, fixtureState, instrumentBadge } from "../ui/states.js";

const ALERTS_SHOWN = 5;

export async function overviewPage(view) {
  view.title("Overview");
  const filter = fixtureFilter(view.query, () => refresh());
  // The filter stays in place while all around it is drawn again, so that typing is not disturbed.
  const [above, below] = [h(".stack"), h(".stack")];
  const load = () =>
    gather({
      isFiltered: filter.isOn(),
      fixtures: overviews(filter.query),
      isNew: first(1, "/fixtures").then(({ items }) => !items.length),
      alerts: first(1000, "/alerts", { state: "open" }),
      instruments: all("/instruments").then(inUse),
      runs: all("/runs", { state: "running" }),
    });
  const render = (lab) => {
    const [top, ...rest] = lab.isNew ? welcome(lab) : overview(lab);
    filter.node.hidden = lab.isNew;
    fill(above, top);
    fill(below, rest);
  };
  view.show(above, filter.node, below);
  // A station that dies sends no event.
  const refresh = await view.live(load, render, { everyMs: 15_000 });
}

function overview(lab) {
  const rank = ({ state, old }) => 2 * FIXTURE_STATES.indexOf(state) - old;
  const fixtures = [...lab.fixtures].sort(
    (a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name),
  );
  const alerts = byCause(lab.alerts.items);
  const count = `${plural(alerts.length, "open alert")}${lab.alerts.more ? " or more" : ""}`;
  const none = lab.isFiltered ? "No fixture matches." : "Every fixture is retired.";
  return [
    heading(
      "Overview",
      `${plural(fixtures.length, "fixture")}${lab.isFiltered ? " found" : ""}, ${count}`,
      button("Import", importFixture, { role: "admin" }),
      button("New fixture", newFixture, { role: "operate", symbol: "plus" }),
      linkButton("Analyse files", "#/analyze", { style: "primary", symbol: "upload" }),
    ),
    lab.runs.filter((run) => run.prompt).map(waiting),
    h("h2.unseen", "Fixtures"),
    fixtures.length ? h(".tiles", fixtures.map(tile)) : empty(none),
    card(
      "Open alerts",
      link("#/alerts", alerts.length > ALERTS_SHOWN ? `All ${count}` : "All alerts"),
      alertList(alerts.slice(0, ALERTS_SHOWN), "No alert is open."),
    ),
    instrumentCard(lab),
  ];
}

function waiting(run) {
  const title = `The run of “${run.fixture}” on “${run.instrument}” waits for you`;
  return notice("busy", title, run.prompt.message, " ", link(runHref(run.id), "Open the run"));
}

function tile(fixture) {
  const [tone] = fixtureState(fixture);
  const source = fixture.repeatability_source;
  return h(
    `article.card.tile.${tone}`,
    { "data-key": fixture.name, "data-state": fixture.state },
    h(".row.apart", h("h3", link(fixtureHref(fixture.name), fixture.name)), fixtureBadge(fixture)),
    h(
      "div",
      h("p", unbroken(fixture.reason)),
      fixture.description && h("small", fixture.description),
    ),
    facts(
      [
        ["Error bound", boundMeter(fixture, fixture.tolerance, tone)],
        ["Points trusted", wholePercent(fixture.verdict?.trusted_share)],
      ],
      "large",
    ),
    h(
      "small",
      fixture.last_sweep_at ? ["Swept ", ago(fixture.last_sweep_at)] : "Never swept",
      ` · ${plural(fixture.connections, "connection")}`,
      source && ` · ρ\u00a0${source}`,
    ),
  );
}

function instrumentCard({ instruments }) {
  const columns = [
    ["Name", (instrument) => instrument.name, "text"],
    ["State", instrumentBadge],
    ["Queued", (instrument) => instrument.queued, "number"],
    ["Identity", (instrument) => identity(instrument.identity), "text"],
    ["Last answered", (instrument) => ago(instrument.seen_at)],
  ];
  const list = table(
    columns,
    instruments,
    "No analyzer has been added. Files can be analysed without one.",
  );
  return card("Instruments", link("#/instruments", "Manage"), list);
}

function welcome(lab) {
  const way = (symbol, title, text, action) =>
    h(
      "section.card",
      h(".step", icon(symbol)),
      h("h2", title),
      h("p.muted", text),
      h(".row.last", action),
    );
  return [
    heading(
      "Welcome to halfwave",
      "Get a line's loss and permittivity, and see where the fixture spoils them.",
    ),
    h(
      ".tiles",
      way(
        "upload",
        "Start from files",
        "Drop in a thru and a line, or a whole kit. No analyzer is needed, and nothing is stored.",
        linkButton("Analyse files", "#/analyze", { style: "primary" }),
      ),
      way(
        "wave",
        "Measure on an analyzer",
        "Add your VNA and describe the fixture. A guided run then tells you what to connect, and " +
          "measures how well it repeats.",
        [
          !lab.instruments.length && linkButton("Add an analyzer", "#/instruments"),
          button("New fixture", newFixture, { role: "operate" }),
        ],
      ),
      way(
        "ruler",
        "Plan a kit",
        "Before anything is built, find the line lengths that keep your band clear of half-wavelength errors.",
        linkButton("Plan a kit", "#/plan"),
      ),
    ),
    h(
      ".row.apart",
      h(
        "p.muted",
        "Nothing to measure yet? ",
        h("code", "halfwave demo"),
        " starts a lab with a simulated analyzer.",
      ),
      button("Import a fixture", importFixture, { role: "admin", style: "small" }),
    ),
    lab.instruments.length > 0 && instrumentCard(lab),
  ];
}
