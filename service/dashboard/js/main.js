// Start-up, and the way from an address to its page.

import { fill, h } from "./lib/dom.js";
import { follow } from "./lib/events.js";
import { caller, identify } from "./lib/session.js";
import { pause, View } from "./lib/view.js";
import { alertsPage } from "./pages/alerts.js";
import { analysisPage } from "./pages/analysis.js";
import { analyzePage } from "./pages/analyze.js";
import { changesPage } from "./pages/changes.js";
import { fixturePage } from "./pages/fixture.js";
import { instrumentsPage } from "./pages/instruments.js";
import { lotPage } from "./pages/lot.js";
import { notifiersPage } from "./pages/notifiers.js";
import { overviewPage } from "./pages/overview.js";
import { planPage } from "./pages/plan.js";
import { runPage } from "./pages/run.js";
import { runsPage } from "./pages/runs.js";
import { schedulesPage } from "./pages/schedules.js";
import { signInPage } from "./pages/sign-in.js";
import { sweepPage } from "./pages/sweep.js";
import { markSection, showShell } from "./shell.js";
import { button, linkButton } from "./ui/buttons.js";
import { empty, heading, notice } from "./ui/parts.js";

// Each has its pattern, its page, and the section of the main menu that it belongs to.
const ROUTES = [
  [/^\/?$/, overviewPage, ""],
  [/^\/analyze$/, analyzePage, "analyze"],
  [/^\/fixtures\/([^/]+)(?:\/([^/]+))?$/, fixturePage, ""],
  [/^\/fixtures\/([^/]+)\/lots\/([^/]+)$/, lotPage, ""],
  [/^\/analyses\/([^/]+)$/, analysisPage, ""],
  [/^\/sweeps\/([^/]+)$/, sweepPage, ""],
  [/^\/alerts$/, alertsPage, "alerts"],
  [/^\/instruments$/, instrumentsPage, "instruments"],
  [/^\/runs$/, runsPage, "runs"],
  [/^\/runs\/([^/]+)$/, runPage, "runs"],
  [/^\/schedules$/, schedulesPage, "schedules"],
  [/^\/notifiers$/, notifiersPage, "notifiers"],
  [/^\/plan$/, planPage, "plan"],
  [/^\/changes$/, changesPage, "changes"],
];
const PATIENCE_MS = 300;

const main = document.getElementById("main");
let current = null;

function route() {
  const [address, query] = location.hash.slice(1).split("?");
  const [pattern, page, section] = ROUTES.find(([pattern]) => pattern.test(address)) ?? [];
  markSection(section);
  return open(Object.fromEntries(new URLSearchParams(query)), (view) => {
    if (!caller.role) return signInPage(view, start);
    if (!page) throw new Error("There is no page at this address.");
    const parts = address
      .match(pattern)
      .slice(1)
      .map((part) => part && decodeURIComponent(part));
    return page(view, ...parts);
  });
}

async function open(query, build) {
  const isFirst = !current;
  const focus = focusAfterLeaving(document.activeElement);
  current?.leave();
  const view = (current = new View(query));
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  const slow = setTimeout(() => view === current && fill(main, empty("Loading…")), PATIENCE_MS);
  try {
    await build(view);
  } catch (error) {
    view.title("Not shown");
    view.leave();
    const ways = h(".row", button("Try again", start), linkButton("Overview", "#/"));
    view.show(heading("This page cannot be shown"), notice("critical", null, error.message), ways);
  }
  clearTimeout(slow);
  if (view !== current) return;
  main.replaceChildren(view.root);
  scrollTo(0, 0);
  const wanted = main.querySelector(focus);
  (wanted ?? (isFirst ? null : main))?.focus({ preventScroll: true });
}

/** Return a selector for the next page, so that tabs and filters keep the keyboard. */
function focusAfterLeaving(control) {
  if (control?.closest(".tabs")) return ".tabs [aria-current]";
  const isFilter = control?.matches("main select[aria-label]");
  return isFilter ? `select[aria-label="${CSS.escape(control.ariaLabel)}"]` : "[data-focus]";
}

async function start() {
  try {
    await identify();
  } catch (error) {
    return open({}, () => Promise.reject(error));
  }
  // A page that loaded before the stream had opened would have to load again.
  const opened = new Promise((resolve) => addEventListener("freshness", resolve, { once: true }));
  follow(Boolean(caller.role));
  await Promise.race([opened, pause(PATIENCE_MS)]);
  showShell(start);
  return route();
}

addEventListener("hashchange", route);
addEventListener("signed-out", () => {
  if (!caller.role) return;
  caller.role = null;
  start();
});
// A file that misses its drop zone must not take the browser away from the page.
for (const type of ["dragover", "drop"]) {
  addEventListener(
    type,
    (event) => event.dataTransfer.types.includes("Files") && event.preventDefault(),
  );
}
document.getElementById("skip").addEventListener("click", () => main.focus());
start();
