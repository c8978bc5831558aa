// A guided run: one large prompt that can be read from the bench, and then the study.

import { serviceDialog } from "../fixture/servicing.js";
import { get, path, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { moment, number, plural } from "../lib/format.js";
import { fixtureHref, fixtureLink, lotHref } from "../lib/links.js";
import { worstFirst } from "../lib/verdict.js";
import { boardName, findSample } from "../lots/samples.js";
import { nextSerial, sampleResult } from "../lots/testing.js";
import { button, linkButton } from "../ui/buttons.js";
import { formDialog } from "../ui/form.js";
import { badge, card, heading, notice, table, warnings } from "../ui/parts.js";
import { BAND_COLUMNS } from "../ui/result.js";
import { jobBadge, stateBadge, verdictNotice } from "../ui/states.js";

// A barcode reader ends its text with Enter within this time, and that Enter confirms nothing.
const SCAN_MS = 300;
let typedAt = -Infinity;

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
  let next;
  const load = async () => {
    const run = await get(route);
    const isJudged = run.state === "done" && run.request.sample;
    return { run, sample: isJudged && (await findSample(run.fixture, run.request)) };
  };
  const render = ({ run, sample }) => {
    view.title(run.prompt ? `Connect ${run.prompt.standard}` : `Run of ${run.fixture}`);
    stage.classList.toggle("asking", Boolean(run.prompt));
    stage.replaceChildren(
      ...(run.prompt ? asking(run, confirm) : working(run)).filter(Boolean),
    );
    if (run.finished_at && run.request.sample) next ??= nextSerial(run);
    view.show(
      header(run, route),
      !run.finished_at && [stage, progress(run)],
      run.finished_at && (sample ? boardEnding(run, sample, next) : [next, ending(run)]),
      warnings(run.warnings),
    );
    view.root.querySelector(".prompt .primary, .serial input")?.focus({ preventScroll: true });
  };
  const refresh = await view.live(load, render, { wants: (event) => event.id === id });
  addEventListener("keydown", (event) => onKey(event, view.root), { signal: view.signal });
}

/** Enter confirms from anywhere but another control. Held down, it would run through the prompts. */
function onKey(event, root) {
  const ready = root.querySelector(".prompt .primary");
  const isScan = event.timeStamp - typedAt < SCAN_MS;
  if (ready && isScan && event.key === " ") event.preventDefault(); // it would press the button
  if (event.key?.length === 1) typedAt = event.timeStamp;
  if (!ready || event.key !== "Enter" || document.querySelector("dialog")) return;
  if (event.target !== ready && event.target.closest?.("a, button, select, summary")) return;
  event.preventDefault();
  if (!event.repeat && !isScan) ready.click();
}

function header(run, route) {
  const cancel = () =>
    formDialog("Stop the run?", {
      text: "The sweeps taken so far are kept, and the analyzer is put back as it was.",
      action: "Stop the run",
      submit: () => post(`${route}/cancel`),
    });
  const { sample, lot } = run.request;
  const [label, href] = lot
    ? ["See the lot", lotHref(run.fixture, lot)]
    : ["See the result", fixtureHref(run.fixture, sample ? "lots" : "result")];
  return heading(
    [h("h1", sample ? `Sample ${boardName(run.request)}` : "Guided run"), jobBadge(run)],
    [fixtureLink(run.fixture), ` on ${run.instrument} · ${moment(run.created_at)}`],
    run.finished_at
      ? linkButton(label, href, { style: "primary" })
      : button("Stop", cancel, { role: "operate" }),
  );
}

function asking({ prompt, request: { sample } }, confirm) {
  const isPlain = /^(thru|line|reflect)$/.test(prompt.standard);
  const standard = isPlain ? `the ${prompt.standard}` : `“${prompt.standard}”`;
  const usual = ["", ` of sample '${sample}'`].map((of) => `Connect '${prompt.standard}'${of}.`);
  const ready = button("Connected ⏎", () => confirm(prompt, false), {
    role: "operate",
    style: "primary",
  });
  return [
    prompt.doubt && notice("critical", "The last sweep was not stored", prompt.doubt),
    h("h2", `Connect ${standard}${sample ? ` of ${sample}` : ""}, then press Enter`),
    !usual.includes(prompt.message) && h("p", prompt.message),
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

/** A run of the first release has a study and no verdict. */
export const studyBadge = ({ verdict }) =>
  verdict ? stateBadge(verdict.state) : badge("neutral", "No verdict");

/** The fixture's verdict is shown beside a board's result only where it is not good. */
function boardEnding({ study: { verdict } }, sample, next) {
  const [result, figures] = sampleResult(sample);
  return [result, next, figures, verdict.state !== "ok" && verdictNotice(verdict, "The fixture")];
}

function ending(run) {
  const { study, state, error, progress } = run;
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
  const spreads = [
    ["Noise", (entry) => number(entry.noise), "number"],
    ["Reconnection", (entry) => number(entry.reconnection), "number"],
  ];
  const bands = [
    ["Line", (band) => band.line, "text"],
    ...Object.values(BAND_COLUMNS).flat(),
    ...spreads,
  ];
  const standards = [
    ["Standard", (standard) => standard.name, "text"],
    ["Connections", (standard) => standard.connections, "number"],
    ["Sweeps", (standard) => standard.sweeps, "number"],
    ...spreads,
  ];
  return [
    study.verdict
      ? verdictNotice(study.verdict)
      : notice("neutral", "No verdict", "None was stored with this run. See the fixture's result."),
    h(
      ".row.apart",
      h("small", `${stored} The verdict is the fixture's when the run ended.`),
      button("It was serviced before this run", () => serviceDialog(run.fixture, run), {
        role: "operate",
        style: "small",
      }),
    ),
    warnings(study.warnings),
    card(
      "Critical bands",
      h("small", `From this run's sweeps alone, at a threshold of ${study.threshold}`),
      table(bands, worstFirst(study.critical), "No critical band was judged."),
    ),
    card(
      "Scatter of each standard",
      h("small", "r.m.s. over the sweep, on the scale of ρ"),
      table(standards, study.standards),
    ),
  ];
}
