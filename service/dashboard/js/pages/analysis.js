// One stored analysis, as a trend or an alert refers to it.

import { get, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { fixtureHref, link } from "../lib/links.js";
import { heading } from "../ui/parts.js";
import { resultPanel } from "../ui/result.js";

export async function analysisPage(view, id) {
  const analysis = await get(path`/analyses/${id}`);
  const title = `${analysis.fixture} at ${moment(analysis.measured_at)}`;
  const panel = resultPanel(view);
  const present = link(fixtureHref(analysis.fixture), "See its present state.");
  view.title(title);
  view.show(
    heading(title, [
      analysis.line ? `Line “${analysis.line}”. ` : "All lines together. ",
      h("strong", "This is a record, and does not follow the fixture. "),
      present,
    ]),
    panel.node,
  );
  await panel.show(analysis);
}
