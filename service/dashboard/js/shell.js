// What surrounds every page: the menu, the state of the connection, the theme and the user.

import { get, remove } from "./lib/api.js";
import { fill, h } from "./lib/dom.js";
import { follow, stream } from "./lib/events.js";
import { moment } from "./lib/format.js";
import { caller, may } from "./lib/session.js";
import { toggleTheme } from "./lib/theme.js";
import { about, failures, View } from "./lib/view.js";
import { byCause } from "./ui/alerts.js";
import { button, iconButton } from "./ui/buttons.js";
import { badge } from "./ui/parts.js";

const SECTIONS = [
  ["", "Overview"],
  ["analyze", "Analyse files"],
  ["alerts", "Alerts"],
  ["instruments", "Instruments"],
  ["runs", "Runs"],
  ["schedules", "Schedules"],
  ["notifiers", "Notifiers", "admin"],
  ["plan", "Plan a kit"],
  ["changes", "Log", "admin"],
];
const MOST_COUNTED = 1000;

const [nav, tools, banner] = ["nav", "tools", "stale"].map((id) => document.getElementById(id));
const connection = h("span.row");
const firing = h("span.count", { hidden: true, title: "Alerts that nobody has acknowledged" });
let watcher = null;

export function showShell(restart) {
  const entry = ([key, label]) => h("a", { href: `#/${key}` }, label, key === "alerts" && firing);
  const signOut = async () => {
    follow(false);
    await remove("/session").finally(restart);
  };
  fill(nav, SECTIONS.filter(([, , role = "read"]) => may(role)).map(entry));
  fill(
    tools,
    connection,
    h("a", { href: "/docs", target: "_blank" }, "API"),
    iconButton("theme", "Switch between light and dark", toggleTheme),
    caller.role && caller.token_required
      ? [
          h("small", `${caller.name} (${caller.role})`),
          button("Sign out", signOut, { style: "small" }),
        ]
      : null,
  );
  watcher?.leave();
  watcher = new View();
  if (caller.role) countAlerts(watcher);
}

function countAlerts(view) {
  const show = ({ items, next }) => {
    Object.assign(firing, {
      hidden: !items.length,
      textContent: `${byCause(items).length}${next ? "+" : ""}`,
    });
  };
  const load = () => get("/alerts", { state: "firing", limit: MOST_COUNTED });
  view.live(load, show, { wants: about(["alert"]) }).catch(() => (firing.hidden = true));
}

export function markSection(section) {
  for (const entry of nav.children)
    entry.ariaCurrent = entry.hash === `#/${section}` ? "page" : null;
}

addEventListener("freshness", () => {
  const [failure] = failures.values();
  const cause = stream.lostAt
    ? `No contact with the service since ${moment(stream.lostAt)}.`
    : failure;
  const text = cause ? `${cause} What you see may be out of date. Trying again…` : "";
  if (banner.textContent !== text) Object.assign(banner, { textContent: text, hidden: !cause });
  document.body.classList.toggle("stale", Boolean(cause));
  fill(connection, cause ? badge("warning", "Not live") : stream.open && badge("ok", "Live"));
});
