// The overview's search and filters. They are kept in the address, so a view can be bookmarked.

import { search } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { picker } from "./parts.js";
import { FIXTURE_STATES, fixtureState } from "./states.js";

const MOST_CHARACTERS = 200; // the service's limit

/** Return { node, query, isOn() }. `query` is for `/overview`, and is kept up to date. */
export function fixtureFilter(given, onChange) {
  const query = {
    search: (given.search ?? "").slice(0, MOST_CHARACTERS),
    state: FIXTURE_STATES.includes(given.state) ? given.state : "",
    retired: given.retired === "true" ? "true" : "",
  };
  const set = (name) => (value) => {
    query[name] = value;
    history.replaceState(null, "", `#/${search(query)}`);
    onChange();
  };
  const words = h("input", {
    type: "search",
    "aria-label": "Search fixtures",
    placeholder: "Search fixtures",
    maxlength: MOST_CHARACTERS,
    value: query.search,
    oninput: () => set("search")(words.value),
  });
  const states = FIXTURE_STATES.map((state) => [state, fixtureState({ state })[1]]);
  const uses = Object.entries({ "": "In use", true: "Retired" });
  const node = h(
    ".row",
    { role: "search" },
    words,
    picker("State", [["", "Any"], ...states], query.state, set("state")),
    picker("Show", uses, query.retired, set("retired")),
  );
  return { node, query, isOn: () => Object.values(query).some(Boolean) };
}
