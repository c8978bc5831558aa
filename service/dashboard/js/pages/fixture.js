// One fixture: its state, and a tab for each thing to know of it.

import { alertsTab } from "../fixture/alerts.js";
import { overviewOf } from "../fixture/data.js";
import { driftTab } from "../fixture/drift.js";
import { lossTab } from "../fixture/loss.js";
import { lotsTab } from "../fixture/lots.js";
import { resultTab } from "../fixture/result.js";
import { settingsTab } from "../fixture/settings.js";
import { sweepsTab } from "../fixture/sweeps.js";
import { trendsTab } from "../fixture/trends.js";
import { uploadDialog } from "../fixture/upload.js";
import { whatIfTab } from "../fixture/what-if.js";
import { all, gather, get, path, search } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { fixtureHref } from "../lib/links.js";
import { about } from "../lib/view.js";
import { byCause } from "../ui/alerts.js";
import { button, linkButton } from "../ui/buttons.js";
import { capture } from "../ui/jobs.js";
import { bringBack } from "../ui/manage.js";
import { heading } from "../ui/parts.js";
import { fixtureNotice } from "../ui/states.js";

// A tab is called with the view and the fixture, and returns its content.
const TABS = new Map([
  ["result", ["Result", resultTab]],
  ["loss", ["Loss table", lossTab]],
  ["lots", ["Lots", lotsTab]],
  ["what-if", ["What if", whatIfTab]],
  ["trends", ["Trends", trendsTab]],
  ["drift", ["Drift", driftTab]],
  ["sweeps", ["Sweeps", sweepsTab]],
  ["alerts", ["Alerts", alertsTab]],
  ["settings", ["Settings", settingsTab]],
]);

export async function fixturePage(view, name, tab = "result") {
  if (!TABS.has(tab)) throw new Error("There is no page at this address.");
  const [label, content] = TABS.get(tab);
  view.title(`${name} · ${label}`);
  const top = h(".stack");
  let fixture;
  await view.live(
    () =>
      gather({
        fixture: get(path`/fixtures/${name}`),
        state: overviewOf(name),
        open: all("/alerts", { fixture: name, state: "open" }).then((open) => byCause(open).length),
      }),
    (now) => {
      fixture = now.fixture;
      fill(
        top,
        header(fixture),
        fixtureNotice(now.state),
        tabs(name, tab, now.open, view.query.line),
      );
    },
    { wants: about(["fixture", "sweep", "analysis", "alert"], name), everyMs: 60_000 },
  );
  view.show(top, await content(view, fixture));
}

function header(fixture) {
  if (fixture.retired) {
    const back = () => bringBack(path`/fixtures/${fixture.name}`);
    return heading(
      fixture.name,
      fixture.description,
      button("Bring back", back, { role: "operate" }),
    );
  }
  return heading(
    fixture.name,
    fixture.description,
    button("Upload", () => uploadDialog(fixture), { role: "operate", symbol: "upload" }),
    button("Capture", () => capture(fixture), { role: "operate", symbol: "wave" }),
    linkButton("Guided run", `#/runs${search({ fixture: fixture.name })}`, { symbol: "play" }),
  );
}

function tabs(name, current, open, line) {
  const entry = ([key, [label]]) =>
    h(
      "a",
      { href: fixtureHref(name, key, { line }), "aria-current": key === current && "page" },
      label,
      key === "alerts" && open > 0 && h("span.count", open),
    );
  return h("nav.tabs", { "aria-label": "Fixture" }, [...TABS].map(entry));
}
