// Starting a guided run, and the runs so far.

import { newFixture } from "../fixture/forms.js";
import { all, first, inUse, post, search } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { fixtureLink, go, link, runHref } from "../lib/links.js";
import { prefer } from "../lib/preferences.js";
import { may } from "../lib/session.js";
import { about } from "../lib/view.js";
import { boardName } from "../lots/samples.js";
import { button, linkButton } from "../ui/buttons.js";
import { form, named } from "../ui/form.js";
import { instrumentField, STIMULUS_FIELDS } from "../ui/jobs.js";
import { card, heading, picker, table } from "../ui/parts.js";
import { jobBadge } from "../ui/states.js";
import { studyBadge } from "./run.js";

const COLUMNS = [
  ["Started", (run) => h("span.nowrap", link(runHref(run.id), moment(run.created_at)))],
  [
    "Fixture",
    ({ fixture, request }) => [fixtureLink(fixture), request.sample && h("small", boardName(request))],
    "text",
  ],
  ["Instrument", (run) => run.instrument, "text"],
  ["State", jobBadge],
  ["Sweeps", ({ progress }) => `${progress.sweeps_done} of ${progress.sweeps_total}`, "number"],
  ["Fixture's verdict", (run) => (run.study ? studyBadge(run.study) : run.error), "text"],
];

export async function runsPage(view) {
  view.title("Runs");
  const [fixtures, instruments] = await Promise.all(
    ["/fixtures", "/instruments"].map((route) => all(route).then(inUse)),
  );
  const list = h(".stack");
  const render = ({ items }) => fill(list, table(COLUMNS, items, "No run yet."));
  await view.live(() => first(30, "/runs"), render, { wants: about(["run"]) });
  view.show(
    heading(
      "Runs",
      "A run has each standard connected several times, and finds how well the fixture repeats.",
    ),
    fixtures.length && instruments.length
      ? starter(view, fixtures, instruments)
      : lacking(fixtures, instruments),
    card("Latest runs", null, list),
  );
}

function lacking(fixtures, instruments) {
  const ways = h(
    ".row",
    !instruments.length && linkButton("Add an analyzer", "#/instruments"),
    !fixtures.length && button("New fixture", newFixture, { role: "operate" }),
  );
  return card("New run", null, h("p.muted", "A run needs an analyzer and a fixture."), ways);
}

function starter(view, fixtures, instruments) {
  const fixture = fixtures.find(({ name }) => name === view.query.fixture) ?? fixtures[0];
  const names = (...kinds) =>
    kinds
      .flatMap((kind) => inUse(fixture.standards).filter((s) => s.kind === kind))
      .map((s) => s.name);
  const entry = form({
    fields: [
      instrumentField(instruments),
      {
        name: "repeats",
        label: "Connections of each standard",
        type: "number",
        initial: 5,
        required: true,
      },
      {
        name: "sweeps_per_connection",
        label: "Sweeps of each connection",
        type: "number",
        initial: 2,
        hint: "Two tell noise from reconnection.",
        required: true,
      },
      {
        name: "standards",
        label: "Standards",
        type: "checks",
        options: names("reflect", "device"),
        initial: names("thru", "line"),
        required: true,
      },
      ...STIMULUS_FIELDS,
    ],
    action: "Start the run",
    disabled: !may("operate"),
    async submit(values) {
      const run = await post("/runs", { ...values, fixture: fixture.name });
      prefer("instrument", values.instrument);
      go(runHref(run.id));
    },
  });
  const choose = (name) => go(`#/runs${search({ fixture: name })}`);
  return card(
    ["New run of “", fixture.name, "”"],
    picker("Fixture", named(fixtures), fixture.name, choose),
    entry,
  );
}
