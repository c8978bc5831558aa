// Building the page. Strings only ever become text nodes, so nothing a user wrote is markup.

const SVG = "http://www.w3.org/2000/svg";
const FOCUSABLE = "a, button, input, select, textarea, summary, [tabindex]";

/** Return an element, as in h("p.muted", { title }, "text"). The attributes may be left out. */
export function h(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElement(tag || "div");
  if (classes.length) node.className = classes.join(" ");
  return dress(node, children);
}

export function svg(tag, ...children) {
  return dress(document.createElementNS(SVG, tag), children);
}

function dress(node, children) {
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (value == null || value === false) continue;
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

function present(children) {
  return children
    .flat(Infinity)
    .filter((child) => child != null && child !== false && child !== "");
}

/** Replace an element's content, and leave the keyboard on the same control if it is still there. */
export function fill(parent, ...children) {
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  const key = focused && keyOf(focused);
  parent.replaceChildren(...present(children));
  if (!focused || focused === document.activeElement) return;
  const controls = [...parent.querySelectorAll(FOCUSABLE)];
  const same = focused.isConnected ? focused : controls.find((control) => keyOf(control) === key);
  same?.focus({ preventScroll: true });
}

function keyOf(control) {
  const record = control.closest("[data-key]")?.dataset.key;
  return JSON.stringify([record, control.tagName, control.ariaLabel ?? control.textContent]);
}
