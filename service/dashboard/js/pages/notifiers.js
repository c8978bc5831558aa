// Where alerts are sent, and whether they arrived.

import { all, first, gather, get, patch, path, post, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ago, moment } from "../lib/format.js";
import { about } from "../lib/view.js";
import { button, toast } from "../ui/buttons.js";
import { formDialog, infoDialog } from "../ui/form.js";
import { finished } from "../ui/jobs.js";
import { badge, card, heading, table } from "../ui/parts.js";

const CHANGE = { role: "admin" };
const SEVERITIES = [
  ["warning", "Warnings and critical alerts"],
  ["critical", "Critical alerts only"],
];
const routeOf = (notifier) => path`/notifiers/${notifier.name}`;

const NOTIFIERS = [
  ["Name", (notifier) => h("strong", notifier.name), "text"],
  ["To", ({ address, kind, signed }) => [address, h("small", kind, signed && ", signed")], "text"],
  ["Sends", sends, "text"],
  ["State", state, "text"],
  ["Waiting", (notifier) => notifier.pending, "number"],
  ["Actions", actions, "actions"],
];
const DELIVERIES = [
  ["Made", (delivery) => ago(delivery.created_at)],
  ["Notifier", (delivery) => delivery.notifier, "text"],
  ["Message", (delivery) => delivery.title, "text"],
  ["State", (delivery) => [deliveryBadge(delivery), h("small", delivery.error)], "text"],
  ["Actions", deliveryActions, "actions"],
];

export function notifiersPage(view) {
  view.title("Notifiers");
  const render = ({ notifiers, deliveries }) =>
    view.show(
      heading(
        "Notifiers",
        "Send alerts by email, Slack, Teams, MQTT or webhook.",
        button("New notifier", () => edit(), { ...CHANGE, style: "primary", symbol: "plus" }),
      ),
      card(
        "All notifiers",
        null,
        table(NOTIFIERS, notifiers, "There is none, so alerts show only here."),
      ),
      notifiers.length > 0 &&
        card(
          "Latest deliveries",
          null,
          table(DELIVERIES, deliveries.items, "Nothing has been sent."),
        ),
    );
  const load = () => gather({ notifiers: all("/notifiers"), deliveries: first(30, "/deliveries") });
  return view.live(load, render, { wants: about(["notifier", "delivery"]) });
}

function sends({ min_severity, fixtures }) {
  return [
    new Map(SEVERITIES).get(min_severity),
    h("small", fixtures?.join(", ") ?? "Every fixture"),
  ];
}

function state({ enabled, error }) {
  if (!enabled) return badge("neutral", "Off");
  return error ? [badge("critical", "Failing"), h("small", error)] : badge("busy", "On", "power");
}

function actions(notifier) {
  const test = async () => {
    const { id } = await post(`${routeOf(notifier)}/test`);
    const { state, error } = await finished(path`/deliveries/${id}`);
    if (state !== "delivered") throw new Error(error);
    toast("ok", `A test message was delivered to “${notifier.name}”.`);
  };
  const ask = () =>
    formDialog(`Delete “${notifier.name}”?`, {
      text: "Its deliveries go with it, sent or not.",
      action: "Delete",
      submit: () => remove(routeOf(notifier)),
    });
  return [
    button("Test", test, CHANGE),
    button("Edit", () => edit(notifier), CHANGE),
    button("Delete", ask, CHANGE),
  ];
}

function deliveryBadge({ state, held, error }) {
  if (state === "delivered") return badge("ok", "Delivered");
  if (state === "failed") return badge("critical", "Failed");
  return error ? badge("warning", "Retrying") : badge("busy", held ? "Gathering" : "Waiting");
}

function deliveryActions({ id, state }) {
  const columns = [
    ["Attempt at", (attempt) => moment(attempt.created_at)],
    ["Status", (attempt) => attempt.status],
    ["Outcome", (attempt) => attempt.error ?? "Delivered", "text"],
  ];
  const details = async () => {
    const { message, history } = await get(path`/deliveries/${id}`);
    const text = message.text
      .split("\n")
      .filter(Boolean)
      .map((line) => h("p", line));
    infoDialog(message.title, text, table(columns, history, "It has not been tried yet."));
  };
  const retry = () => post(path`/deliveries/${id}/retry`);
  return [state !== "delivered" && button("Send now", retry, CHANGE), button("Details", details)];
}

async function edit(notifier) {
  const fixtures = (await all("/overview")).map(({ name }) => name).sort();
  const kept = notifier && "Unchanged";
  formDialog(notifier ? `Notifier “${notifier.name}”` : "New notifier", {
    values: notifier,
    fields: [
      !notifier && { name: "name", label: "Name", required: true, wide: true },
      {
        name: "url",
        label: "URL",
        placeholder: kept,
        hint: "https://… for a JSON webhook, or an Apprise URL such as mailto://, slack:// or mqtt://. It is never shown again.",
        required: !notifier,
        wide: true,
      },
      {
        name: "secret",
        label: "Secret",
        type: "password",
        placeholder: notifier?.signed && kept,
        hint: "Signs a webhook.",
      },
      { name: "min_severity", label: "Send", type: "select", options: SEVERITIES },
      {
        name: "quiet_s",
        label: "Gather repeats for",
        type: "duration",
        initial: 6 * 3600,
        required: true,
      },
      notifier?.signed && {
        name: "unsigned",
        label: "Remove the secret",
        type: "check",
        wide: true,
      },
      {
        name: "send_resolved",
        label: "Also say when an alert is resolved",
        type: "check",
        initial: true,
        wide: true,
      },
      { name: "enabled", label: "Switched on", type: "check", initial: true, wide: true },
      fixtures.length > 0 && {
        name: "fixtures",
        label: "Only these fixtures",
        type: "checks",
        options: fixtures,
        hint: "With none ticked, every fixture.",
      },
    ],
    action: "Save",
    submit({ url, secret, unsigned, ...body }) {
      if (url) body.url = url;
      if (secret || unsigned) body.secret = secret;
      return notifier ? patch(routeOf(notifier), body) : post("/notifiers", body);
    },
  });
}
