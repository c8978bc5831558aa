// Renaming, retiring, bringing back and deleting, which fixtures, standards and instruments share.

import { patch, remove } from "../lib/api.js";
import { announce, RESET } from "../lib/events.js";
import { may } from "../lib/session.js";
import { button, toast } from "./buttons.js";
import { formDialog, infoDialog } from "./form.js";

/**
 * Return the buttons for a record, which is { name, retired }.
 *
 * `retiring` says what retiring does; without it the record can only be renamed. `moving(act,
 * name)` runs an action that ends the record's address: it then has the new name, or none.
 */
export function manageButtons(record, { route, role, retiring, moving = (act) => act() }) {
  const target = { ...record, route, retiring, moving };
  const options = { role, style: "small" };
  return [
    button("Rename", () => rename(target), options),
    retiring && record.retired && button("Bring back", () => bringBack(route), options),
    retiring && !record.retired && button("Retire", () => retire(target), options),
    retiring && button("Delete", () => askToDelete(target), options),
  ];
}

export async function bringBack(route) {
  await patch(route, { retired: false });
  announce({ type: RESET });
}

function rename({ name, route, moving }) {
  formDialog(`Rename “${name}”`, {
    text: "All its records follow. Scripts that use the old name must be changed.",
    fields: [{ name: "name", label: "New name", initial: name, required: true, wide: true }],
    action: "Rename",
    submit: (values) => moving(() => patch(route, values), values.name),
  });
}

function retire({ name, route, retiring }) {
  formDialog(`Retire “${name}”?`, {
    text: `${retiring} Its data stay, and it can be brought back.`,
    action: "Retire",
    submit: () => patch(route, { retired: true }),
  });
}

function askToDelete(target) {
  formDialog(`Delete “${target.name}”?`, {
    text: "This cannot be undone. If any data would go with it, you are asked once more.",
    action: "Delete",
    submit: () =>
      erase(target).catch((error) => {
        if (error.status !== 409) throw error;
        askAgain(target, error.message);
      }),
  });
}

/** `account` is the service's: what would be lost. */
function askAgain(target, account) {
  if (!may("admin")) return infoDialog("Only an admin can delete data", account);
  return formDialog(`Delete “${target.name}” with its data?`, {
    text: account,
    fields: [{ name: "typed", label: "Type its name to confirm", required: true, wide: true }],
    action: "Delete for good",
    submit({ typed }) {
      if (typed !== target.name) throw new Error("That is not its name, so nothing was deleted.");
      return erase(target, { with_data: true });
    },
  });
}

async function erase({ name, route, moving }, query) {
  await moving(() => remove(route, query));
  toast("ok", `“${name}” was deleted.`);
}
