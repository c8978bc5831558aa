// Sweeps that are taken unattended.

import { all, inUse, patch, path, post, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ago, duration } from "../lib/format.js";
import { fixtureLink } from "../lib/links.js";
import { button } from "../ui/buttons.js";
import { formDialog, named } from "../ui/form.js";
import { instrumentField, instrumentsOrAdvice, STIMULUS_FIELDS } from "../ui/jobs.js";
import { badge, card, heading, table } from "../ui/parts.js";
import { jobBadge } from "../ui/states.js";

const CHANGE = { role: "operate" };
const routeOf = (schedule) => path`/schedules/${schedule.name}`;

const COLUMNS = [
  ["Name", (schedule) => [h("strong", schedule.name), h("small", timing(schedule))], "text"],
  [
    "Fixture",
    (schedule) => [fixtureLink(schedule.fixture), h("small", `on ${schedule.instrument}`)],
    "text",
  ],
  ["State", state, "text"],
  ["Last time", lastTime, "text"],
  ["Actions", actions, "actions"],
];

export function schedulesPage(view) {
  view.title("Schedules");
  const render = (schedules) =>
    view.show(
      heading(
        "Schedules",
        "Sweep a fixture unattended, through a switch or as it stays connected.",
        button("New schedule", () => edit(), { ...CHANGE, style: "primary", symbol: "plus" }),
      ),
      card("All schedules", null, table(COLUMNS, schedules, "Nothing is scheduled.")),
    );
  return view.live(() => all("/schedules"), render, { everyMs: 15_000 });
}

function timing({ cron, every_s, time_zone }) {
  return cron ? `${cron} (${time_zone})` : `Every ${duration(every_s)}`;
}

function state(schedule) {
  if (schedule.paused) return badge("neutral", "Paused");
  if (schedule.problem) return [badge("critical", "Cannot run"), h("small", schedule.problem)];
  return [badge("busy", "Active"), h("small", "Due ", ago(schedule.next_due_at))];
}

function lastTime({ last_job: job, last_skipped_at: skippedAt, last_skip_reason: reason }) {
  const wasSkipped = skippedAt && (!job || Date.parse(skippedAt) > Date.parse(job.created_at));
  if (wasSkipped) return [badge("warning", "Skipped"), h("small", ago(skippedAt), `: ${reason}`)];
  return job && [jobBadge(job), h("small", ago(job.created_at), job.error && `: ${job.error}`)];
}

function actions(schedule) {
  const ask = () =>
    formDialog(`Delete “${schedule.name}”?`, {
      text: "The sweeps that it took are kept.",
      action: "Delete",
      submit: () => remove(routeOf(schedule)),
    });
  return [
    button(
      schedule.paused ? "Resume" : "Pause",
      () => patch(routeOf(schedule), { paused: !schedule.paused }),
      CHANGE,
    ),
    button("Edit", () => edit(schedule), CHANGE),
    button("Delete", ask, CHANGE),
  ];
}

async function edit(schedule) {
  const instruments = await instrumentsOrAdvice();
  if (!instruments) return;
  const fixtures = inUse(await all("/fixtures"));
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  formDialog(schedule ? `Schedule “${schedule.name}”` : "New schedule", {
    values: schedule,
    fields: [
      !schedule && { name: "name", label: "Name", required: true, wide: true },
      !schedule && {
        name: "fixture",
        label: "Fixture",
        type: "select",
        options: named(fixtures),
        required: true,
      },
      !schedule && instrumentField(instruments),
      { name: "every_s", label: "Every", type: "duration", hint: "As in 15 min, 2 h or 1 d." },
      { name: "cron", label: "Or at (cron)", hint: "As in 30 6 * * MON-FRI." },
      {
        name: "reconnect",
        label: "Reconnect through the switch each time",
        type: "check",
        initial: true,
        wide: true,
      },
      ...[
        {
          name: "standards",
          label: "Standards",
          type: "lines",
          hint: "One a line. By default those with switch commands, or else whatever is connected.",
        },
        { name: "time_zone", label: "Time zone, for cron", initial: zone, required: true },
        {
          name: "start_within_s",
          label: "Skip when later than",
          type: "duration",
          initial: 3600,
          required: true,
        },
      ].map((field) => ({ ...field, group: "More settings" })),
      ...STIMULUS_FIELDS,
    ],
    action: "Save",
    submit: (values) => (schedule ? patch(routeOf(schedule), values) : post("/schedules", values)),
  });
}
