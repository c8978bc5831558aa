// Who changed what.

import { first } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { moreButton } from "../ui/buttons.js";
import { card, heading, table } from "../ui/parts.js";

const STEP = 50;
const COLUMNS = [
  ["When", (change) => h("span.nowrap", moment(change.created_at))],
  ["Who", (change) => change.actor, "text"],
  ["Request", (change) => h("code", change.action), "text"],
  ["Effect", (change) => [...new Set(change.events.map((event) => event.type))].join(", "), "text"],
];

export async function changesPage(view) {
  view.title("Log");
  let count = STEP;
  const showMore = () => {
    count += STEP;
    refresh();
  };
  const render = (changes) =>
    view.show(
      heading("Log", "Who changed what, through the dashboard, the API or the command line."),
      card(
        "Changes",
        null,
        table(COLUMNS, changes.items, "Nothing has been changed."),
        moreButton(changes, showMore),
      ),
    );
  const refresh = await view.live(() => first(count, "/changes"), render);
}
