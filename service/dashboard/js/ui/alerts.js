// Alerts, as one card for each cause, and what can be done about them.

import { get, path, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { announce, RESET } from "../lib/events.js";
import { ago, frequency, moment, plural } from "../lib/format.js";
import { analysisHref, fixtureLink, link } from "../lib/links.js";
import { button, toast } from "./buttons.js";
import { formDialog, infoDialog, named } from "./form.js";
import { badge, empty, table } from "./parts.js";

const capital = (word) => word[0].toUpperCase() + word.slice(1);
const unfolded = new Set(); // so that a list stays open when its page is drawn again

/**
 * Return alerts as lists that have one fixture and one cause. The unacknowledged and the critical
 * come first, among the lists and within each. Resolved alerts go together if they ended together.
 */
export function byCause(alerts) {
  const groups = new Map();
  for (const alert of alerts) {
    if (!groups.has(keyOf(alert))) groups.set(keyOf(alert), []);
    groups.get(keyOf(alert)).push(alert);
  }
  const mildness = ({ severity }) => Number(severity !== "critical");
  // The accuracy rule speaks of the whole result, and the others of one band each.
  const within = (alert) => 2 * mildness(alert) + (alert.rule !== "accuracy");
  const rank = (group) => (group[0].resolved_at ? 4 : 2 * !isFiring(group) + mildness(group[0]));
  return [...groups.values()]
    .map((group) => group.sort((a, b) => within(a) - within(b) || a.order - b.order))
    .sort((a, b) => rank(a) - rank(b));
}

const keyOf = ({ fixture, cause, resolved_at }) =>
  [fixture, cause, resolved_at?.slice(0, 16)].filter(Boolean).join("/");
const isFiring = (group) => group.some(({ state }) => state === "firing");

/** Return the cards for what `byCause` gave. */
export function alertList(groups, whenEmpty) {
  return groups.length ? h(".entries", groups.map(entry)) : empty(whenEmpty);
}

function titleOf({ rule, details: { frequency_hz: hertz } }) {
  return `${capital(rule)}${hertz ? ` near ${frequency(hertz, 3)}` : ""}`;
}

const severityBadge = ({ severity }) => badge(severity, capital(severity));
const historyButton = (alert) =>
  button("History", () => showHistory(alert), { style: "small quiet" });

function entry(group) {
  const [alert, ...others] = group;
  const isOpen = alert.state !== "resolved";
  const isSilenced = group.every(({ silenced }) => silenced);
  const until = isSilenced && Math.min(...group.map((each) => Date.parse(each.silenced_until)));
  const rules = [...new Set(group.map(({ rule }) => rule))];
  const change = { role: "operate", style: "small" };
  return h(
    "article.stack.tight",
    { "data-key": keyOf(alert) },
    h(
      ".row.apart",
      h(
        ".row",
        isOpen ? severityBadge(alert) : badge("neutral", "Resolved"),
        h("h3", titleOf(alert)),
        fixtureLink(alert.fixture),
        h("small", ago(alert.resolved_at ?? alert.created_at)),
        isOpen && !isFiring(group) && badge("neutral", "Acknowledged"),
        isOpen && isSilenced && badge("neutral", `Silenced until ${moment(until)}`),
      ),
      h(
        ".row",
        isFiring(group) && button("Acknowledge", () => acknowledge(alert), change),
        isOpen && !isSilenced && button("Silence", () => silence([alert.fixture], rules), change),
        historyButton(alert),
      ),
    ),
    h("p", alert.message),
    alert.resolution && h("p.muted", alert.resolution),
    others.length > 0 && folded(keyOf(alert), others),
  );
}

function folded(key, alerts) {
  const ontoggle = ({ target }) => (target.open ? unfolded.add(key) : unfolded.delete(key));
  const columns = [
    ["Severity", severityBadge],
    ["Rule", (alert) => h("span.nowrap", titleOf(alert))],
    ["Message", (alert) => alert.message],
    ["Actions", historyButton, "actions"],
  ];
  return h(
    "details",
    { open: unfolded.has(key), ontoggle },
    h("summary", `${plural(alerts.length, "more finding")} of the same cause`),
    table(columns, alerts),
  );
}

function acknowledge({ fixture, cause }) {
  formDialog("Acknowledge the alert", {
    text: "This says that you have seen it, and all else on its card. It stays open until its cause is gone.",
    fields: [{ name: "note", label: "Note", hint: "Optional.", wide: true }],
    action: "Acknowledge",
    async submit({ note }) {
      await post("/alerts/acknowledge", { fixture, cause, note });
      announce({ type: RESET });
    },
  });
}

/** Ask for a silence of one of the fixtures, which may be narrowed to some rules. */
export function silence(fixtures, rules) {
  const scopes = rules && [
    ["some", `The rule${rules.length > 1 ? "s" : ""} ${rules.join(", ")}`],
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
      scopes && { name: "scope", label: "Of", type: "select", options: scopes },
      { name: "duration_s", label: "For", type: "duration", initial: 8 * 3600, required: true },
      { name: "note", label: "Note", wide: true },
    ],
    action: "Silence",
    async submit({ scope, ...values }) {
      let made;
      for (const rule of scope ? rules : [null])
        made = await post("/silences", { ...values, rule });
      toast("ok", `Silenced until ${moment(made.ends_at)}.`);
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
