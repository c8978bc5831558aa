// Signing in with a token.

import { post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { form } from "../ui/form.js";

export function signInPage(view, onSignedIn) {
  view.title("Sign in");
  const entry = form({
    fields: [{ name: "token", label: "Token", type: "password", required: true, wide: true }],
    action: "Sign in",
    submit: (values) => post("/session", values).then(onSignedIn),
  });
  entry.querySelector("input").dataset.focus = "";
  const command = h("code", "halfwave token create NAME --role operate");
  const advice = h("p.muted", "Whoever runs this service can make you a token: ", command);
  view.show(h("section.card.slim", h("h1", "Sign in"), advice, entry));
}
