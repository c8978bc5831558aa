// A place to drop files, which is also a file field for the keyboard.

import { fill, h } from "../lib/dom.js";
import { icon } from "./icons.js";

const NAMED = 3;

/** Return { node, files, set(files) }. `onFiles` may send what arrives somewhere else. */
export function dropZone(label, hint, onFiles) {
  const take = (files) => files.length && (onFiles ?? zone.set)([...files]);
  const onchange = () => {
    take(input.files);
    input.value = ""; // so that choosing the same file again, once mended, counts
  };
  const input = h("input.unseen", { type: "file", multiple: true, "aria-label": label, onchange });
  const status = h("small", { "aria-live": "polite" }, hint);
  const node = h("label.drop", input, icon("upload"), h("strong", label), status);
  for (const type of ["dragover", "dragleave", "drop"]) {
    node.addEventListener(type, (event) => {
      event.preventDefault();
      node.classList.toggle("over", type === "dragover");
      if (type === "drop") take(event.dataTransfer.files);
    });
  }
  const zone = {
    node,
    files: [],
    set(files) {
      zone.files = files;
      const names = files
        .slice(0, NAMED)
        .map((file) => file.name)
        .join(", ");
      const rest = files.length > NAMED ? ` and ${files.length - NAMED} more` : "";
      fill(status, files.length ? names + rest : hint);
      node.classList.toggle("filled", files.length > 0);
    },
  };
  return zone;
}
