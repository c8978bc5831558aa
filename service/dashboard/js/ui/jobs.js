// Giving an instrument work, and following it.

import { all, get, inUse, path, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ago } from "../lib/format.js";
import { fixtureLink, link, runHref } from "../lib/links.js";
import { prefer, preference } from "../lib/preferences.js";
import { pause } from "../lib/view.js";
import { LABEL_FIELDS } from "../lots/samples.js";
import { button, toast } from "./buttons.js";
import { formDialog, infoDialog, named } from "./form.js";
import { table } from "./parts.js";
import { jobBadge } from "./states.js";

const WAIT_MS = 15 * 60_000;
const KINDS = { capture: "Capture", check: "Test", run: "Run", scheduled: "Scheduled" };

export const STIMULUS_FIELDS = [
  ["start_hz", "Start", "frequency"],
  ["stop_hz", "Stop", "frequency"],
  ["points", "Points", "number"],
  ["if_bandwidth_hz", "IF bandwidth", "frequency"],
  ["power_dbm", "Power (dBm)", "number"],
  ["averages", "Averages", "number"],
].map(([name, label, type]) => ({
  name: `settings.${name}`,
  label,
  type,
  placeholder: "As the analyzer has it",
  group: "Sweep settings",
}));

export function instrumentField(instruments) {
  const [options, initial] = [named(instruments), preference("instrument")];
  return {
    name: "instrument",
    label: "Instrument",
    type: "select",
    options,
    initial,
    required: true,
  };
}

/** Return the record at `route` once it has a `finished_at`. */
export async function finished(route) {
  const deadline = Date.now() + WAIT_MS;
  for (let wait = 100; Date.now() < deadline; wait = Math.min(1.5 * wait, 2000)) {
    const record = await get(route);
    if (record.finished_at) return record;
    await pause(wait);
  }
  throw new Error("It has not finished within 15 minutes, and is no longer followed from here.");
}

/** Return the instruments, or else say that one must be added and return nothing. */
export async function instrumentsOrAdvice() {
  const instruments = inUse(await all("/instruments"));
  if (instruments.length) return instruments;
  infoDialog(
    "There is no instrument yet",
    h("p", link("#/instruments", "Add an analyzer"), " first."),
  );
  return null;
}

export async function capture(fixture) {
  const instruments = await instrumentsOrAdvice();
  if (!instruments) return;
  formDialog("Capture one sweep", {
    text: "Connect the standard first, unless it has switch commands.",
    fields: [
      instrumentField(instruments),
      {
        name: "standard",
        label: "Standard",
        type: "select",
        options: named(inUse(fixture.standards)),
      },
      {
        name: "reconnected",
        label: "This is a new connection",
        type: "check",
        initial: true,
        wide: true,
      },
      ...LABEL_FIELDS,
      ...STIMULUS_FIELDS,
    ],
    action: "Capture",
    async submit(values) {
      const job = await post("/captures", { ...values, fixture: fixture.name });
      prefer("instrument", values.instrument);
      toast("busy", `The capture of “${job.standard}” is queued.`);
      finished(path`/jobs/${job.id}`).then(
        (ended) => tell(ended, `The sweep of “${job.standard}” is stored.`),
        (error) => toast("critical", error.message),
      );
    },
  });
}

export function tell(job, success) {
  if (job.state !== "done") toast("critical", job.error ?? `It was ${job.state}.`);
  else toast(job.warnings.length ? "warning" : "ok", [success, ...job.warnings].join(" "));
}

export function jobTable(jobs, whenEmpty) {
  const kind = (job) => KINDS[job.kind] ?? job.kind;
  const canCancel = (job) => !job.finished_at && ["capture", "run"].includes(job.kind);
  const cancel = (job) => post(path`/${`${job.kind}s`}/${job.id}/cancel`);
  const columns = [
    ["Job", (job) => (job.kind === "run" ? link(runHref(job.id), "Run") : kind(job))],
    ["State", jobBadge],
    ["Instrument", (job) => job.instrument, "text"],
    ["Fixture", (job) => fixtureLink(job.fixture), "text"],
    ["Asked for", (job) => ago(job.created_at)],
    ["Remarks", (job) => [job.error, ...job.warnings].filter(Boolean).join(" "), "text"],
    [
      "Actions",
      (job) => canCancel(job) && button("Cancel", () => cancel(job), { role: "operate" }),
      "actions",
    ],
  ];
  return table(columns, jobs, whenEmpty);
}
