// Turning what is on the scratch pad into a fixture.

import { upload } from "../fixture/upload.js";
import { path, post, remove } from "../lib/api.js";
import { fixtureHref, go } from "../lib/links.js";
import { formDialog } from "../ui/form.js";

/** `tried` is { files, ports, settings, kit }: what the result on the page was made from. */
export function keepDialog(tried) {
  formDialog("Keep as a fixture", {
    text: "Its sweeps are stored and watched: it can raise alerts, and notifiers are told of them.",
    fields: [
      { name: "name", label: "Name", required: true },
      { name: "description", label: "Description", blank: "" },
    ],
    action: "Keep",
    submit: (about) => keep(about, tried),
  });
}

async function keep(about, { files, ports, settings, kit }) {
  const standards = kit.map(({ name, kind, length_m }) => ({ name, kind, length_m }));
  const { name } = await post("/fixtures", { ...settings, ...about, standards });
  const sweeps = kit.flatMap((each) => each.files.map((n) => [each.name, files[each.kind][n]]));
  const both = files.switch_terms.map((file) => ["switch_terms", file]);
  try {
    await upload(name, [...sweeps, ...both], {
      forward: files.forward,
      reverse: files.reverse,
      ports,
    });
  } catch (error) {
    // This deletes only an empty fixture, so it is safe even if the sweeps did arrive.
    await remove(path`/fixtures/${name}`).catch(() => {});
    throw error;
  }
  go(fixtureHref(name));
}
