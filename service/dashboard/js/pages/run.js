// A guided run: one large prompt that can be read from the bench, and then the study.

import { get, path, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { moment, number, plural } from "../lib/format.js";
import { fixtureHref, fixtureLink } from "../lib/links.js";
import { bandState } from "../lib/verdict.js";
import { button, linkButton } from "../ui/buttons.js";
import { formDialog } from "../ui/form.js";
import { badge, card, heading, notice, table, warnings } from "../ui/parts.js";
import { bandColumns } from "../ui/result.js";
import { jobBadge } from "../ui/states.js";

export async function runPage(view, id) {
  const route = path`/runs/${id}`;
  let answered = null;
  const confirm = async (prompt, override) => {
    if (answered === prompt.id) return;
    answered = prompt.id;
    try {
      await post(`${route}/confirm`, { prompt_id: prompt.id, override });
    } catch (error) {
      answered = null;
      throw error;
    } finally {
      refresh();
    }
  };
  // The element stays while its content changes, so that a screen reader speaks each prompt.
  const stage = h("section.card.prompt", { "aria-live": "assertive" });
  const render = (run) => {
    view.title(run.prompt ? `Connect ${run.prompt.standard}` : `Run of ${run.fixture}`);
    stage.classList.toggle("asking", Boolean(run.prompt));
    stage.replaceChildren(
      ...(run.prompt ? asking(run.prompt, confirm) : working(run)).filter(Boolean),
    );
    view.show(
      header(run, route),
      run.finished_at ? ending(run) : [stage, progress(run)],
      warnings(run.warnings),
    );
    stage.querySelector(".primary")?.focus({ preventScroll: true });
  };
  const refresh = await view.live(() => get(route), render, { wants: (event) => event.id === id });
  addEventListener("keydown", (event) => onKey(event, view.root), { signal: view.signal });
}

/** Enter confirms from anywhere but another control. Held down, it would run through the prompts. */
function onKey(event, root) {
  const ready = root.querySelector(".prompt .primary");
  if (event.key !== "Enter" || document.querySelector("dialog")) return;
  if (event.target !== ready && event.target.closest?.("a, button, select, summary")) return;
  event.preventDefault();
  if (!event.repeat) ready?.click();
}

function header(run, route) {
  const cancel = () =>
    formDialog("Stop the run?", {
      text: "The sweeps taken so far are kept, and the analyzer is put back as it was.",
      action: "Stop the run",
      submit: () => post(`${route}/cancel`),
    });
  return heading(
    [h("h1", "Guided run"), jobBadge(run)],
    [fixtureLink(run.fixture), ` on ${run.instrument} · ${moment(run.created_at)}`],
    run.finished_at
      ? linkButton("See the result", fixtureHref(run.fixture), { style: "primary" })
      : button("Stop", cancel, { role: "operate" }),
  );
}

function asking(prompt, confirm) {
  const isPlain = /^(thru|line|reflect)$/.test(prompt.standard);
  const standard = isPlain ? `the ${prompt.standard}` : `“${prompt.standard}”`;
  const ready = button("Connected ⏎", () => confirm(prompt, false), {
    role: "operate",
    style: "primary",
  });
  return [
    prompt.doubt && notice("critical", "The last sweep was not stored", prompt.doubt),
    h("h2", `Connect ${standard}, then press Enter`),
    prompt.message !== `Connect '${prompt.standard}'.` && h("p", prompt.message),
    ready,
    prompt.doubt &&
      button("It is the right standard: store it anyway", () => confirm(prompt, true), {
        role: "operate",
      }),
    h("small", `The run waits until ${moment(prompt.expires_at)}.`),
  ];
}

function working(run) {
  if (run.cancel_requested) return [h("h2", "Stopping…")];
  if (run.state === "queued") return [h("h2", "Waiting for the analyzer…")];
  const { standard } = run.progress;
  return [
    h("h2", standard ? `Measuring “${standard}”…` : "Finishing…"),
    h("p", "Do not touch the fixture."),
  ];
}

function progress({ progress: { sweeps_done: done, sweeps_total: total, repeat }, request }) {
  const round = repeat && `Round ${repeat} of ${request.repeats}`;
  return h(
    ".stack.tight",
    h(".row.apart", h("strong", round), `${done} of ${plural(total, "sweep")}`),
    h("progress", { max: total, value: done, "aria-label": "Sweeps taken" }),
  );
}

function finding({ exceeded, critical }) {
  if (exceeded) return ["critical", "Past its budget"];
  if (exceeded == null) return ["unknown", "Not judged"];
  if (!critical.length) return ["neutral", "No critical band"];
  const isTight = critical.some((band) => bandState(band).tone !== "ok");
  return isTight ? ["warning", "Little margin"] : ["ok", "Within its budget"];
}

export const studyBadge = (study) => badge(...finding(study));

function ending({ study, state, error, progress }) {
  const stored = `${plural(progress.sweeps_done, "sweep")} of ${progress.sweeps_total} stored.`;
  if (!study) {
    const failed = state === "failed";
    return notice(
      failed ? "critical" : "neutral",
      failed ? "The run failed" : "The run has ended",
      error,
      " ",
      stored,
    );
  }
  const [tone, words] = finding(study);
  const spreads = [
    ["Noise", (entry) => number(entry.noise), "number"],
    ["Reconnection", (entry) => number(entry.reconnection), "number"],
  ];
  const bands = [["Line", (band) => band.line, "text"], ...bandColumns(bandState), ...spreads];
  const standards = [
    ["Standard", (standard) => standard.name, "text"],
    ["Connections", (standard) => standard.connections, "number"],
    ["Sweeps", (standard) => standard.sweeps, "number"],
    ...spreads,
  ];
  return [
    notice(
      tone,
      `The fixture's repeatability: ${words.toLowerCase()}`,
      `${stored} The threshold is ${study.threshold}.`,
    ),
    warnings(study.warnings),
    card("Critical bands", null, table(bands, study.critical, "No critical band was judged.")),
    card(
      "Scatter of each standard",
      h("small", "r.m.s. over the sweep, on the scale of ρ"),
      table(standards, study.standards),
    ),
  ];
}
