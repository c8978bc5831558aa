// The scratch pad: from files and lengths to a result, with nothing stored until that is asked for.

import { OPTION_FIELDS } from "../fixture/forms.js";
import { post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { may } from "../lib/session.js";
import { keepDialog } from "../scratch/keep.js";
import { kitEditor } from "../scratch/kit.js";
import { button, toast } from "../ui/buttons.js";
import { form } from "../ui/form.js";
import { heading, notice } from "../ui/parts.js";
import { resultPanel } from "../ui/result.js";

const FIELDS = [
  ...OPTION_FIELDS,
  { name: "ports", label: "Ports", placeholder: "1,2", hint: "Of files that have more than two." },
].map((field) => ({ ...field, group: "Analysis options" }));

export function analyzePage(view) {
  view.title("Analyse files");
  const panel = resultPanel(view);
  let edits = 0;
  // A result is never left beside files or settings that it did not come from.
  const outdate = () => {
    edits++;
    panel.node.hidden = true;
  };
  const editor = kitEditor(outdate);
  const submit = async ({ ports, ...settings }) => {
    outdate();
    const [entered, sent] = [editor.read(), edits];
    if (!entered) return;
    const analysis = await analyse(entered, { ports, ...settings }).catch((error) => {
      if (!editor.blame(error)) throw error;
    });
    if (!analysis || sent !== edits || view.signal.aborted) return;
    const tried = { files: entered.files, ports, settings, kit: analysis.kit };
    const keep = button("Keep as a fixture", () => keepDialog(tried), { role: "operate" });
    panel.node.hidden = false;
    // The form is free again while the charts load.
    panel.show(analysis, keep).catch((error) => toast("critical", error.message));
    panel.node.scrollIntoView();
  };
  const disabled = !may("operate");
  const entry = form({ before: editor.node, fields: FIELDS, action: "Analyse", submit, disabled });
  entry.addEventListener("input", outdate);
  outdate();
  const about = "A thru and one or more lines give the loss and permittivity. Nothing is stored.";
  view.show(
    h(
      ".stack.narrow",
      heading("Analyse files", about),
      disabled && notice("neutral", null, "Sending files needs the role operate."),
      h("section.card", entry),
    ),
    panel.node,
  );
}

function analyse({ files, lengths }, options) {
  const body = new FormData();
  for (const [role, own] of Object.entries(files)) for (const file of own) body.append(role, file);
  // In an address a length needs its unit, even if it is 0.
  const length_tolerance_m = options.length_tolerance_m || null;
  return post("/analyze", body, { ...options, ...lengths, length_tolerance_m });
}
