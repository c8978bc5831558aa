// The files on the scratch pad, each with a role and a length that can be edited.

import { fill, h } from "../lib/dom.js";
import { button, iconButton } from "../ui/buttons.js";
import { dropZone } from "../ui/drop.js";
import { table } from "../ui/parts.js";
import { guess } from "./guess.js";

const ROLES = {
  thru: "Thru",
  line: "Line",
  forward: "Forward switch term",
  reverse: "Reverse switch term",
  switch_terms: "Both switch terms",
  "": "Leave out",
};
const ADVICE =
  "Roles and lengths are guessed from the names: check them. A length is the standard's own, with " +
  "its unit. Files of one length are connections of one line, and the last is analysed.";

/** Return { node, read(), blame(error) }. `onChange` is told of each file that comes or goes. */
export function kitEditor(onChange) {
  let rows = [];
  const list = h(".stack.tight");
  const show = (now) => {
    rows = now;
    const columns = [
      ["File", (row) => row.file.name, "text"],
      ["Role", (row) => row.role],
      ["Length", (row) => h(".field", row.length, row.fault)],
      [
        "Actions",
        (row) =>
          iconButton("close", `Remove ${row.file.name}`, () => show(rows.filter((r) => r !== row))),
        "actions",
      ],
    ];
    const clear = button("Remove all", () => show([]), { style: "small" });
    fill(
      list,
      rows.length > 0 && [table(columns, rows), h(".row.apart", h("small", ADVICE), clear)],
    );
    onChange();
  };
  const inRole = (role) => rows.filter((row) => row.role.value === role);
  const add = (files) => {
    files.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
    const names = files.map(({ name }) => name);
    const guesses = guess(names, inRole("thru").length > 0);
    show([...rows, ...files.map((file, n) => rowOf(file, guesses[n]))]);
  };
  const zone = dropZone("Files", "Drop a pair or a whole kit here, or click to choose", add);
  return {
    node: h(".stack", zone.node, list),

    /** Return the files by role and the lengths as typed, or null if a length is at fault. */
    read() {
      for (const row of rows) blame(row, null);
      const [thrus, lines] = [inRole("thru"), inRole("line")];
      if (!thrus.length || !lines.length) {
        throw new Error(`Add a file of ${thrus.length ? "a line" : "the thru"}, or set its role.`);
      }
      const typed = (row) => row.length.value.trim();
      const plain = (row) => typed(row).replaceAll(" ", "");
      const thru = thrus.find(typed);
      const lacking = lines.find((row) => !typed(row));
      const other = thrus.find((row) => typed(row) && plain(row) !== plain(thru));
      if (lacking) return blame(lacking, "This is needed.");
      if (other) return blame(other, `The thru has one length, and it is ${typed(thru)} above.`);
      const roles = Object.keys(ROLES).filter(Boolean);
      return {
        files: Object.fromEntries(roles.map((role) => [role, inRole(role).map((r) => r.file)])),
        lengths: { length_m: lines.map(typed), thru_length_m: thru && typed(thru) },
      };
    },

    /** Show the service's refusal of a length beside it. Return whether it was of one. */
    blame(error) {
      for (const { field, message } of error.fields ?? []) {
        const [name, place] = field.split(".");
        const thru = inRole("thru").find((row) => row.length.value.trim());
        const row = { thru_length_m: thru, length_m: inRole("line")[place] }[name];
        if (!row) continue;
        blame(row, message[0].toUpperCase() + message.slice(1));
        return true;
      }
      return false;
    },
  };
}

function rowOf(file, guessed) {
  const option = ([value, text]) => h("option", { value, selected: value === guessed.role }, text);
  const role = h(
    "select",
    { "aria-label": `Role of ${file.name}` },
    Object.entries(ROLES).map(option),
  );
  const length = h("input", {
    "aria-label": `Length of ${file.name}`,
    value: guessed.length,
    autocomplete: "off",
    size: 10,
  });
  const follow = () => {
    length.hidden = role.value !== "thru" && role.value !== "line";
    length.placeholder = role.value === "thru" ? "0 mm" : "As in 15 mm";
  };
  role.addEventListener("change", follow);
  follow();
  return { file, role, length, fault: h("small.fault", { role: "alert", hidden: true }) };
}

function blame({ length, fault }, message) {
  Object.assign(fault, { textContent: message ?? "", hidden: !message });
  length.ariaInvalid = message ? "true" : null;
  if (message) length.focus();
  return null;
}
