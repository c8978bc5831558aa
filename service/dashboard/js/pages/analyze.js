// From two files and a length to a result.

import { OPTION_FIELDS } from "../fixture/forms.js";
import { FILE_FIELDS, upload } from "../fixture/upload.js";
import { all, path, post, remove } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { fixtureHref, go } from "../lib/links.js";
import { may } from "../lib/session.js";
import { button } from "../ui/buttons.js";
import { dropZone } from "../ui/drop.js";
import { form } from "../ui/form.js";
import { heading, notice } from "../ui/parts.js";

const HINT = "Drop a file here, or click to choose";
const FIELDS = [
  {
    name: "length",
    sentAs: "standards.1",
    label: "Length of the line",
    type: "length",
    placeholder: "15 mm",
    hint: "Its own length, with the unit.",
    required: true,
  },
  {
    name: "thru_length",
    sentAs: "standards.0",
    label: "Length of the thru",
    type: "length",
    placeholder: "0 mm",
    hint: "It is subtracted from the line's.",
    blank: 0,
  },
  { name: "name", label: "Keep as fixture", hint: "By default, named after the line's file." },
  ...OPTION_FIELDS.map((field) => ({ ...field, group: "Analysis options" })),
  ...FILE_FIELDS,
];

export function analyzePage(view) {
  view.title("Analyse files");
  const thru = dropZone("Thru", HINT, (files) => sort(files, thru));
  const line = dropZone("Line", HINT, (files) => sort(files, line));
  const sort = (files, target) => {
    const thrus = files.filter((file) => /thru|through/i.test(file.name));
    if (!thrus.length || thrus.length === files.length) return target.set(files);
    thru.set(thrus);
    line.set(files.filter((file) => !thrus.includes(file)));
  };
  const swap = () => {
    const held = thru.files;
    thru.set(line.files);
    line.set(held);
  };
  const advice =
    "Touchstone, CITI or CSV. Both can be dropped at once if one has “thru” in its name. " +
    "Several connections of each measure the repeatability.";
  const entry = form({
    before: [
      h(".columns", thru.node, line.node),
      h(".row.apart", h("small", advice), button("Swap the files", swap, { style: "small" })),
    ],
    fields: FIELDS,
    action: "Analyse",
    disabled: !may("operate"),
    submit: (values) => analyse(view, thru.files, line.files, values),
  });
  view.show(
    h(
      ".stack.narrow",
      heading("Analyse files", "Two sweeps and a length give the line's loss and permittivity."),
      !may("operate") &&
        notice("neutral", null, "This stores sweeps, so it needs the role operate."),
      h("section.card", entry),
    ),
  );
}

async function analyse(view, thrus, lines, { length, thru_length, name, files, ...options }) {
  if (!thrus.length || !lines.length) {
    throw new Error(`Choose a file for the ${thrus.length ? "line" : "thru"}.`);
  }
  const fixture = await post("/fixtures", {
    ...options,
    name: name ?? (await freeName(lines[0].name)),
    standards: [
      { name: "thru", kind: "thru", length_m: thru_length },
      { name: "line", kind: "line", length_m: length },
    ],
  });
  const parts = [...thrus.map((file) => ["thru", file]), ...lines.map((file) => ["line", file])];
  try {
    await upload(fixture.name, parts, files);
  } catch (error) {
    // The service deletes only an empty fixture, so this is safe even if the sweeps did arrive.
    await remove(path`/fixtures/${fixture.name}`).catch(() => {});
    // The advice for scripts that follows does not apply to a new fixture.
    throw new Error(error.message.replace(/ To move to a new set-up.*/, ""));
  }
  if (!view.signal.aborted) go(fixtureHref(fixture.name));
}

async function freeName(filename) {
  const stem = filename.replace(/\.[^.]*$/, "").replace(/[\\/\p{C}\p{Z}]+/gu, " ");
  const wanted =
    [...stem]
      .slice(0, 90)
      .join("")
      .replace(/^[ .]+| +$/g, "") || "line";
  const taken = new Set((await all("/overview")).map(({ name }) => name));
  let name = wanted;
  for (let n = 2; taken.has(name); n++) name = `${wanted} ${n}`;
  return name;
}
