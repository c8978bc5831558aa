// Lists of alerts, and what can be done about one.

import { get, path, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { announce, RESET } from "../lib/events.js";
import { ago, frequency, moment } from "../lib/format.js";
import { analysisHref, fixtureLink, link } from "../lib/links.js";
import { button, toast } from "./buttons.js";
import { formDialog, infoDialog, named } from "./form.js";
import { badge, empty, table } from "./parts.js";

const capital = (word) => word[0].toUpperCase() + word.slice(1);

/** Return alerts with the unacknowledged and the critical ones first. */
export function byUrgency(alerts) {
  const rank = ({ state, severity }) => 2 * (state !== "firing") + (severity !== "critical");
  return [...alerts].sort((a, b) => rank(a) - rank(b));
}

export function alertList(alerts, whenEmpty) {
  return alerts.length ? h(".entries", alerts.map(entry)) : empty(whenEmpty);
}

function entry(alert) {
  const isOpen = alert.state !== "resolved";
  const hertz = alert.details.frequency_hz;
  const title = `${capital(alert.rule)}${hertz ? ` near ${frequency(hertz, 3)}` : ""}`;
  const change = { role: "operate", style: "small" };
  return h(
    "article.stack.tight",
    { "data-key": alert.id },
    h(
      ".row.apart",
      h(
        ".row",
        isOpen ? badge(alert.severity, capital(alert.severity)) : badge("neutral", "Resolved"),
        h("h3", title),
        fixtureLink(alert.fixture),
        h("small", ago(alert.resolved_at ?? alert.created_at)),
        alert.state === "acknowledged" && badge("neutral", "Acknowledged"),
        isOpen &&
          alert.silenced &&
          badge("neutral", `Silenced until ${moment(alert.silenced_until)}`),
      ),
      h(
        ".row",
        alert.state === "firing" && button("Acknowledge", () => acknowledge(alert), change),
        isOpen &&
          !alert.silenced &&
          button("Silence", () => silence([alert.fixture], alert), change),
        button("History", () => showHistory(alert), { style: "small quiet" }),
      ),
    ),
    h("p", alert.message),
    alert.resolution && h("p.muted", alert.resolution),
  );
}

function acknowledge(alert) {
  formDialog("Acknowledge the alert", {
    text: "This says that you have seen it. It stays open until its cause is gone.",
    fields: [{ name: "note", label: "Note", hint: "Optional.", wide: true }],
    action: "Acknowledge",
    async submit(remark) {
      await post(path`/alerts/${alert.id}/acknowledge`, remark);
      announce({ type: RESET });
    },
  });
}

/** Ask for a silence of one of the fixtures, which may be narrowed to the rule of an alert. */
export function silence(fixtures, alert) {
  const rules = alert && [
    [alert.rule, `The ${alert.rule} rule`],
    ["", "Every rule"],
  ];
  formDialog("Silence alerts", {
    text: "Alerts still open and show here, but nobody is notified until the silence ends.",
    fields: [
      {
        name: "fixture",
        label: "Fixture",
        type: "select",
        options: named(fixtures),
        required: true,
      },
      rules && { name: "rule", label: "Of", type: "select", options: rules },
      { name: "duration_s", label: "For", type: "duration", initial: 8 * 3600, required: true },
      { name: "note", label: "Note", wide: true },
    ],
    action: "Silence",
    async submit(values) {
      toast("ok", `Silenced until ${moment((await post("/silences", values)).ends_at)}.`);
    },
  });
}

async function showHistory({ id }) {
  const alert = await get(path`/alerts/${id}`);
  const columns = [
    ["When", (change) => h("span.nowrap", moment(change.created_at))],
    ["State", (change) => change.state],
    ["By", (change) => change.actor],
    ["Note", (change) => change.note, "text"],
    [
      "Evidence",
      (change) => change.analysis_id && link(analysisHref(change.analysis_id), "Analysis"),
    ],
  ];
  infoDialog("History of the alert", h("p", alert.message), table(columns, alert.history));
}
