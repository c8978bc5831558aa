// Analyzers, their stations and their queues.

import { all, first, gather, patch, path, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ago, identity as spaced, plural } from "../lib/format.js";
import { button, toast } from "../ui/buttons.js";
import { formDialog } from "../ui/form.js";
import { finished, jobTable, tell } from "../ui/jobs.js";
import { manageButtons } from "../ui/manage.js";
import { badge, card, heading, table } from "../ui/parts.js";
import { instrumentBadge } from "../ui/states.js";

const RECENT_JOBS = 10;
const fields = (drivers) => [
  {
    name: "resource",
    label: "VISA resource",
    placeholder: "TCPIP::192.0.2.7::5025::SOCKET",
    hint: "To try it without hardware, “halfwave simulate” prints one.",
    required: true,
    wide: true,
  },
  ...[
    {
      name: "driver",
      label: "Driver",
      placeholder: "From *IDN?",
      hint: drivers.map(({ name }) => name).join(", "),
    },
    { name: "station", label: "Station", initial: "local", hint: "The process that can reach it." },
    { name: "ports.0", label: "Port of launch A", type: "number", initial: 1 },
    { name: "ports.1", label: "Port of launch B", type: "number", initial: 2 },
    { name: "four_ports", label: "Ports for a pair", type: "numbers", initial: [1, 2, 3, 4] },
    { name: "channel", label: "Channel", type: "number", initial: 1 },
    { name: "timeout_s", label: "Timeout of a command (s)", type: "number", initial: 10 },
    {
      name: "max_power_dbm",
      label: "Highest power (dBm)",
      type: "number",
      initial: 10,
      hint: "It never sweeps above this.",
    },
  ].map((field) => ({ ...field, required: "initial" in field, group: "More settings" })),
];

export function instrumentsPage(view) {
  view.title("Instruments");
  const load = () =>
    gather({
      instruments: all("/instruments"),
      stations: all("/stations"),
      drivers: all("/drivers"),
      running: all("/jobs", { state: "running" }),
      queued: first(200, "/jobs", { state: "queued" }),
      recent: first(RECENT_JOBS, "/jobs"),
    });
  const render = ({ instruments, stations, drivers, running, queued, recent }) =>
    view.show(
      heading(
        "Instruments",
        "Each does one job at a time, and is left as its operator set it.",
        button("Add an instrument", () => edit(drivers), {
          role: "admin",
          style: "primary",
          symbol: "plus",
        }),
      ),
      card("Analyzers", null, instrumentTable(instruments, stations, drivers)),
      instruments.length > 0 && [
        card(
          "Queue",
          null,
          jobTable([...running, ...queued.items.toReversed()], "Nothing is waiting."),
        ),
        card(
          "Lately finished",
          null,
          jobTable(
            recent.items.filter((job) => job.finished_at),
            "No job has finished.",
          ),
        ),
      ],
      stations.length > 1 && card("Stations", null, stationTable(stations)),
    );
  return view.live(load, render, { everyMs: 15_000 });
}

function instrumentTable(instruments, stations, drivers) {
  const actions = (instrument) => [
    !instrument.retired && button("Test", () => test(instrument), { role: "operate" }),
    button("Edit", () => edit(drivers, instrument), { role: "admin" }),
    manageButtons(instrument, {
      route: path`/instruments/${instrument.name}`,
      role: "admin",
      retiring: "It takes no more sweeps, and its schedules stop.",
    }),
  ];
  const columns = [
    [
      "Name",
      (instrument) => [h("strong", instrument.name), h("small", instrument.resource)],
      "text",
    ],
    ["State", instrumentBadge],
    ["Queued", (instrument) => instrument.queued, "number"],
    [
      "Identity",
      ({ identity, family }) => identity && [spaced(identity), h("small", `Driver ${family}`)],
      "text",
    ],
    stations.length > 1 && ["Station", (instrument) => instrument.station, "text"],
    ["Last answered", (instrument) => ago(instrument.seen_at)],
    ["Actions", actions, "actions"],
  ];
  return table(columns, instruments, "No analyzer yet. Add one by its VISA resource.");
}

function stationTable(stations) {
  const columns = [
    ["Name", (station) => station.name, "text"],
    ["State", (station) => (station.online ? badge("ok", "Online") : badge("critical", "Offline"))],
    ["Host", (station) => station.host, "text"],
    ["Version", (station) => station.version],
    ["Serves", (station) => plural(station.instruments.length, "instrument")],
    ["Last heard", (station) => ago(station.seen_at)],
  ];
  return table(columns, stations);
}

async function test({ name }) {
  const job = await post(path`/instruments/${name}/checks`);
  tell(await finished(path`/jobs/${job.id}`), `“${name}” answers.`);
}

function edit(drivers, instrument) {
  formDialog(instrument ? `Instrument “${instrument.name}”` : "Add an instrument", {
    values: instrument,
    fields: [
      !instrument && { name: "name", label: "Name", required: true, wide: true },
      ...fields(drivers),
    ],
    action: instrument ? "Save" : "Connect and add",
    async submit(values) {
      const body = { ...values, ports: Object.values(values.ports) };
      if (instrument) return patch(path`/instruments/${instrument.name}`, body);
      const { identity } = await post("/instruments", body);
      return toast("ok", identity ? `Found ${identity}.` : "Added. Test it once its station runs.");
    },
  });
}
