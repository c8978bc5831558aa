// Buttons, and the messages that tell how their work ended.

import { h } from "../lib/dom.js";
import { may } from "../lib/session.js";
import { icon } from "./icons.js";
import { notice } from "./parts.js";

const TOAST_MS = 6000;

/** Show a message. One of failure stays until it is dismissed. */
export function toast(tone, text) {
  const node = notice(tone, null, text);
  node.append(iconButton("close", "Dismiss", () => node.remove()));
  document.getElementById("toasts").append(node);
  if (tone === "ok" || tone === "busy") setTimeout(() => node.remove(), TOAST_MS);
}

/** Return a button that is off without `role`, acts once at a time, and reports a failure. */
export function button(label, act, { role = "read", style = "", symbol, ...attributes } = {}) {
  const node = h(
    "button",
    { type: "button", class: style, ...attributes },
    symbol && icon(symbol),
    label,
  );
  if (!may(role) && role !== "read") {
    Object.assign(node, { disabled: true, title: `This needs the role ${role}.` });
  }
  node.addEventListener("click", async () => {
    if (node.ariaBusy) return;
    node.ariaBusy = "true";
    try {
      await act();
    } catch (error) {
      toast("critical", error.message);
    } finally {
      node.ariaBusy = null;
    }
  });
  return node;
}

export function iconButton(symbol, label, act) {
  return button(null, act, { symbol, style: "quiet small", title: label, "aria-label": label });
}

export function linkButton(label, href, { style = "", symbol, ...attributes } = {}) {
  return h("a", { href, class: `button ${style}`, ...attributes }, symbol && icon(symbol), label);
}

export function downloadButton(label, href) {
  return linkButton(label, href, { symbol: "download", style: "small", download: true });
}

/** Return a button for the rest of a list that was cut short, if it was. */
export function moreButton(list, showMore) {
  return list.more && h(".row", button("Show more", showMore, { style: "small" }));
}
