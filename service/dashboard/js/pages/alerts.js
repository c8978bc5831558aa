// Every fixture's alerts, and the silences that keep them from being sent.

import { all, first, gather, path, post, search } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { fixtureLink, go } from "../lib/links.js";
import { about } from "../lib/view.js";
import { alertList, byCause, silence } from "../ui/alerts.js";
import { button, moreButton } from "../ui/buttons.js";
import { named } from "../ui/form.js";
import { card, heading, picker, table } from "../ui/parts.js";

const STEP = 200;
const STATES = {
  open: "Open",
  firing: "Not acknowledged",
  acknowledged: "Acknowledged",
  resolved: "Resolved",
};

export async function alertsPage(view) {
  view.title("Alerts");
  const { state = "open", fixture = "" } = view.query;
  let count = STEP;
  const choose = (change) => go(`#/alerts${search({ state, fixture, ...change })}`);
  const load = () =>
    gather({
      alerts: first(count, "/alerts", { state, fixture }),
      silences: all("/silences", { active: true, fixture }),
      names: all("/overview").then((fixtures) => fixtures.map(({ name }) => name).sort()),
    });
  const showMore = () => {
    count += STEP;
    refresh();
  };
  const render = ({ alerts, silences, names }) =>
    view.show(
      heading(
        "Alerts",
        "An alert stays open until its cause is gone, or its fixture is serviced.",
        picker("State", Object.entries(STATES), state, (state) => choose({ state })),
        picker("Fixture", [["", "All"], ...named(names)], fixture, (fixture) =>
          choose({ fixture }),
        ),
      ),
      card(
        STATES[state],
        null,
        alertList(
          byCause(alerts.items),
          state === "open" ? "No alert is open." : "There are none.",
        ),
        moreButton(alerts, showMore),
      ),
      silenceCard(silences, names),
    );
  const refresh = await view.live(load, render, {
    wants: about(["alert", "analysis", "silence", "fixture"]),
  });
}

function silenceCard(silences, names) {
  const change = { role: "operate", style: "small" };
  const columns = [
    ["Fixture", (entry) => fixtureLink(entry.fixture), "text"],
    ["Rule", (entry) => [entry.rule ?? "Every rule", entry.standard && h("small", entry.standard)]],
    ["Until", (entry) => moment(entry.ends_at)],
    ["By", (entry) => entry.actor],
    ["Note", (entry) => entry.note, "text"],
    [
      "Actions",
      (entry) => button("End now", () => post(path`/silences/${entry.id}/end`), change),
      "actions",
    ],
  ];
  const add = names.length > 0 && button("New silence", () => silence(names), change);
  return card("Silences", add, table(columns, silences, "Nothing is silenced."));
}
